import { describeLimit, quote, type ScorelineError } from '../../core/index.ts';
import { errorAt } from '../errors.ts';
import { SQL_LIMITS } from '../limits.ts';

export interface Token {
  /** A `name` is in backquotes, and so is never a keyword. */
  readonly kind: 'word' | 'name' | 'number' | 'string' | 'symbol' | 'end';
  /** Without quotes and escapes. */
  readonly text: string;
  /** A word in lower case, or a symbol. Otherwise empty. */
  readonly key: string;
  readonly at: number;
  readonly end: number;
}

const SPACE = /\s+|--.*|\/\*[\s\S]*?\*\//y;
const RULES = [
  ['string', /r'[^']*'|r"[^"]*"|'[^'\\]*(?:\\[\s\S][^'\\]*)*'|"[^"\\]*(?:\\[\s\S][^"\\]*)*"/iy],
  ['number', /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\p{N}_])/iuy],
  ['word', /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_]*/uy],
  ['name', /`[^`]*(?:``[^`]*)*`/y],
  ['symbol', /<=>|->|<=|>=|<>|!=|==|\|\||::|\/(?!\*)|[-+*%=<>!&|^~(),.:;[\]]/y],
] as const;

const ESCAPE = /\\(?:u([\da-fA-F]{4})|([01][0-7]{2})|([\s\S]))/g;
const ESCAPED: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** As in Spark, a backslash before an ordinary character is dropped, so a regular expression needs two, or `r'…'`. */
function readString(source: string): string {
  if (/^r/i.test(source)) return source.slice(2, -1);
  return source.slice(1, -1).replace(ESCAPE, (_, hex?: string, octal?: string, other = '') => {
    if (other !== '') return ESCAPED[other] ?? other;
    return String.fromCharCode(hex ? Number.parseInt(hex, 16) : Number.parseInt(octal ?? '', 8));
  });
}

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

function tokenAt(text: string, at: number): Token {
  for (const [kind, pattern] of RULES) {
    const source = matchAt(pattern, text, at);
    if (source === undefined) continue;
    const place = { kind, at, end: at + source.length };
    if (kind === 'string') return { ...place, text: readString(source), key: '' };
    if (kind === 'name') return { ...place, text: source.slice(1, -1).replaceAll('``', '`'), key: '' };
    return { ...place, text: source, key: kind === 'number' ? '' : source.toLowerCase() };
  }
  const [character] = text.slice(at, at + 2);
  if (character === '/') throw errorAt(text, at, 'this comment is never closed');
  if ('\'"`'.includes(character)) throw errorAt(text, at, `this ${character} is never closed`);
  throw errorAt(
    text,
    at,
    `${quote(character)} has no meaning here. Text goes in 'quotes', and an odd name in \`backquotes\``,
  );
}

function tokenize(text: string): Token[] {
  const { length } = SQL_LIMITS;
  if (text.length > length.max) throw errorAt(text, 0, `over the limit of ${describeLimit(length)}`, 'LIMIT_EXCEEDED');
  const tokens: Token[] = [];
  for (let at = 0; at < text.length; ) {
    const space = matchAt(SPACE, text, at);
    if (space === undefined) tokens.push(tokenAt(text, at));
    at = space === undefined ? tokens[tokens.length - 1].end : at + space.length;
  }
  return [...tokens, { kind: 'end', text: '', key: '', at: text.length, end: text.length }];
}

/** The tokens of a text, and a position in them. */
export class Tokens {
  readonly text: string;
  readonly #tokens: readonly Token[];
  #next = 0;

  constructor(text: string) {
    this.text = text;
    this.#tokens = tokenize(text);
  }

  peek(ahead = 0): Token {
    return this.#tokens[Math.max(0, Math.min(this.#next + ahead, this.#tokens.length - 1))];
  }

  take(): Token {
    const token = this.peek();
    this.#next++;
    return token;
  }

  /** Takes these keywords or symbols if they all come next. */
  accept(...keys: string[]): boolean {
    const found = keys.every((key, ahead) => this.peek(ahead).key === key);
    if (found) this.#next += keys.length;
    return found;
  }

  expect(key: string): void {
    if (!this.accept(key)) throw this.unexpected(/\w/.test(key) ? key.toUpperCase() : `"${key}"`);
  }

  expectEnd(): void {
    if (this.peek().kind !== 'end') throw this.unexpected('an operator or the end');
  }

  name(): string {
    const { kind, text } = this.peek();
    if ((kind !== 'word' && kind !== 'name') || text === '') throw this.unexpected('a name');
    return this.take().text;
  }

  unexpected(wanted: string): ScorelineError {
    const token = this.peek();
    if (token.kind === 'end') return this.error(token.at, `expected ${wanted}`);
    const spaced = token.kind === 'word' && this.#next > 0 && this.peek(-1).kind === 'word';
    const hint = spaced ? '. A column name with spaces goes in `backquotes`' : '';
    return this.error(token.at, `expected ${wanted}, but found ${quote(this.text.slice(token.at, token.end))}${hint}`);
  }

  error(at: number, problem: string): ScorelineError {
    return errorAt(this.text, at, problem);
  }
}
