import { coerce } from '../cast.ts';
import { compileRegex } from '../regex.ts';
import { mapValuesToText, type TextResult } from '../text-results.ts';
import { parseUri, type Uri } from '../uri.ts';
import { constantOf, define, type Functions } from './define.ts';

const PARTS = new Map<string, (uri: Uri) => string | undefined>([
  ['PROTOCOL', ({ scheme }) => scheme],
  ['AUTHORITY', ({ authority }) => authority],
  ['USERINFO', ({ userInfo }) => userInfo],
  ['HOST', ({ host }) => host],
  ['PATH', ({ path }) => path],
  ['QUERY', ({ query }) => query],
  ['FILE', ({ path, query }) => (query === undefined ? path : `${path}?${query}`)],
  ['REF', ({ fragment }) => fragment],
]);

/** Finds the first value of a key in a query. Spark reads the key as a regular expression. */
function finderOf(key: string): (query: string) => TextResult {
  if (/^[\w-]*$/.test(key)) {
    const start = `${key}=`;
    return (query) =>
      query
        .split('&')
        .find((pair) => pair.startsWith(start))
        ?.slice(start.length);
  }
  const regex = compileRegex(`(&|^)${key}=([^&]*)`);
  return (query) => {
    let found: string | null = null;
    const refusal = regex.eachMatch(query, (match) => {
      found = match.group(2);
      return false;
    });
    return refusal ?? found;
  };
}

const parseUrl = define(2, 3, ([url, part, givenKey], verdicts) => {
  const key = givenKey && constantOf(givenKey, 'string', 'the key', verdicts);
  const find = typeof key === 'string' ? finderOf(key) : undefined;
  const operands = [url, part].map((operand) => coerce(operand, 'string', verdicts));
  return mapValuesToText('string', operands, verdicts, (text: string, name: string) => {
    const uri = parseUri(text);
    const found = uri && PARTS.get(name)?.(uri);
    if (!givenKey) return found;
    return name === 'QUERY' && found !== undefined ? find?.(found) : null;
  });
});

export const urls: Functions = { 'parse_url try_parse_url': parseUrl };
