/* Splits a URI by the rules of java.net.URI, which follows RFC 2396 and refuses much that a browser takes. */

/** Each part is as it was written, with its escapes. */
export interface Uri {
  readonly scheme?: string;
  readonly authority?: string;
  readonly userInfo?: string;
  readonly host?: string;
  readonly path?: string;
  readonly query?: string;
  readonly fragment?: string;
}

const MAX_PORT = 2 ** 31 - 1;
const BAD_ESCAPE = /%(?![\da-f]{2})/i;
const INVISIBLE = /[\p{Cc}\p{Z}]/u;

/** A test that a text has only unreserved characters, the `extra` ones, escapes, and visible ones beyond ASCII. */
function madeOf(extra: string): (text: string) => boolean {
  const other = new RegExp(`[^\\w\\-.!~*'()%\\u0080-\\uffff${extra}]`);
  return (text) => !other.test(text) && !BAD_ESCAPE.test(text) && !INVISIBLE.test(text);
}

const isFreeText = madeOf(';/?:@&=+$,\\[\\]');
const isPath = madeOf(';/:@&=+$,');
const isUserInfo = madeOf(';:&=+$,');
const isRegistryName = madeOf(';:@&=+$,');

/** What comes before the first `mark`, and what follows it if there is one. */
function cut(text: string, mark: string): [string, string?] {
  const at = text.indexOf(mark);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

function isIpv4(host: string): boolean {
  const bytes = host.split('.', 5);
  return bytes.length === 4 && bytes.every((byte) => /^\d+$/.test(byte) && Number(byte) <= 255);
}

function isHostName(host: string): boolean {
  const labels = host.replace(/\.$/, '').split('.');
  const isLabel = (label: string): boolean => /^[a-z\d][a-z\d-]*$/i.test(label) && !label.endsWith('-');
  return labels.every(isLabel) && (labels.length === 1 || /^[a-z]/i.test(labels[labels.length - 1]));
}

function isIpv6(text: string): boolean {
  const [address, scope] = cut(text, '%');
  const halves = address.split('::', 3);
  if (halves.length > 2 || (scope !== undefined && !/^[\w.]+$/.test(scope))) return false;
  const groups = halves.flatMap((half) => (half === '' ? [] : half.split(':', 10)));
  const endsInIpv4 = !address.endsWith(':') && isIpv4(groups.at(-1) ?? '');
  const count = groups.length + Number(endsInIpv4);
  const areHex = (endsInIpv4 ? groups.slice(0, -1) : groups).every((group) => /^[\da-f]{1,4}$/i.test(group));
  return areHex && (halves.length === 2 ? count < 8 : count === 8);
}

/** The user and the host, if the authority is `[user@]host[:port]`. */
function serverOf(authority: string): Uri | undefined {
  const [before, after] = cut(authority, '@');
  const [userInfo, place] = after === undefined ? [undefined, before] : [before, after];
  const bracketed = place.startsWith('[');
  const host = bracketed ? place.slice(0, place.indexOf(']') + 1) : cut(place, ':')[0];
  const port = place.slice(host.length);
  const isHost = bracketed ? isIpv6(host.slice(1, -1)) : isIpv4(host) || isHostName(host);
  const isPort = /^(?::\d*)?$/.test(port) && Number(port.slice(1)) <= MAX_PORT;
  return isHost && isPort && isUserInfo(userInfo ?? '') ? { userInfo, host } : undefined;
}

function hierarchical(text: string, hasFragment: boolean): Uri | undefined {
  const [place, query] = cut(text, '?');
  const authority = place.startsWith('//') ? cut(place.slice(2), '/')[0] : undefined;
  const path = authority === undefined ? place : place.slice(2 + authority.length);
  if (!isPath(path) || !isFreeText(query ?? '') || (text === '//' && !hasFragment)) return undefined;
  if (!authority) return { path, query };
  const server = serverOf(authority);
  return server || isRegistryName(authority) ? { ...server, authority, path, query } : undefined;
}

/** Undefined if Java would refuse the text. */
export function parseUri(text: string): Uri | undefined {
  const [body, fragment] = cut(text, '#');
  const end = body.search(/[:/?]/);
  const scheme = body[end] === ':' ? body.slice(0, end) : undefined;
  const rest = scheme === undefined ? body : body.slice(end + 1);
  if (!isFreeText(fragment ?? '') || (scheme !== undefined && !/^[a-z][a-z\d+.-]*$/i.test(scheme))) return undefined;
  if (scheme !== undefined && !rest.startsWith('/'))
    return rest !== '' && isFreeText(rest) ? { scheme, fragment } : undefined;
  const parts = hierarchical(rest, fragment !== undefined);
  return parts && { ...parts, scheme, fragment };
}
