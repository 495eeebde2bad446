import { randomUUID } from 'node:crypto';

/** A string, a comment or a number. Each also matches when it is cut short, so that no text is scanned twice. */
const TOKEN = /"[^"\\]*(?:\\[\s\S][^"\\]*)*"?|\/\*[\s\S]*?(?:\*\/|$)|\/\/.*|-?\d[\d.eE+-]*/g;
const WIDE_WHOLE = /^-?\d{16,19}$/;
/** Starts a string that stands for a whole number. Random, so that no text can be taken for one. */
const MARK = randomUUID();

/** `JSON.parse`, but a long beyond 2^53 is a bigint, and comments are allowed, as they are by Java's parser of schemas. */
export function parseExactJson(text: string): unknown {
  const marked = text.replace(TOKEN, (token) => {
    if (token.startsWith('/')) return ' '.repeat(token.length);
    return WIDE_WHOLE.test(token) && !Number.isSafeInteger(Number(token)) ? `"${MARK}${token}"` : token;
  });
  if (!marked.includes(MARK)) return JSON.parse(marked);
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
  );
}
