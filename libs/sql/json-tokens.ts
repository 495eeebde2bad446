/* Reads JSON as Spark does: text may be in single quotes, NaN and the infinities are numbers, and only the first value counts. */

export interface JsonToken {
  readonly kind: '{' | '}' | '[' | ']' | 'name' | 'string' | 'whole' | 'real' | 'boolean' | 'null';
  /** Without quotes and escapes. */
  readonly text: string;
  /** The name of the member that this token names, starts or ends. An array's elements have none. */
  readonly name?: string;
}

/** Jackson's limits, past which it takes the text to be malformed. */
const [MAX_DEPTH, MAX_DIGITS] = [1000, 1000];

const SPACE = /[ \t\r\n]*/y;
const WORD =
  /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?(?![\d.eE])|(true|false|null|NaN|[+-]?Infinity|[+-]INF)(?![\p{L}\d_$])/uy;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|(["'\\/bfnrt])|)/g;
const ESCAPED: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

function unescaped(text: string): string | undefined {
  let valid = true;
  const result = text.replace(ESCAPE, (_, hex?: string, letter?: string) => {
    valid &&= hex !== undefined || letter !== undefined;
    return hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPED[letter ?? ''] ?? letter ?? '');
  });
  return valid ? result : undefined;
}

/** Each method gives false or undefined where the text is malformed. */
class Reader {
  readonly tokens: JsonToken[] = [];
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  next(): string | undefined {
    SPACE.lastIndex = this.#at;
    SPACE.test(this.#text);
    this.#at = SPACE.lastIndex;
    return this.#text[this.#at];
  }

  value(depth: number, name?: string): boolean {
    const first = this.next();
    if (first === '{' || first === '[') return depth < MAX_DEPTH && this.#container(first, depth + 1, name);
    const text = this.#string();
    const token = text === undefined ? this.#word() : ({ kind: 'string', text } as const);
    return token !== undefined && this.tokens.push({ ...token, name }) > 0;
  }

  #accept(character: string): boolean {
    const found = this.next() === character;
    if (found) this.#at++;
    return found;
  }

  #container(open: '{' | '[', depth: number, name?: string): boolean {
    const close = open === '{' ? '}' : ']';
    this.#at++;
    this.tokens.push({ kind: open, text: open, name });
    if (this.next() !== close)
      do {
        if (!(open === '{' ? this.#member(depth) : this.value(depth))) return false;
      } while (this.#accept(','));
    this.tokens.push({ kind: close, text: close, name });
    return this.#accept(close);
  }

  #member(depth: number): boolean {
    const name = this.#string();
    if (name === undefined || !this.#accept(':')) return false;
    this.tokens.push({ kind: 'name', text: name, name });
    return this.value(depth, name);
  }

  #string(): string | undefined {
    const [quote, text] = [this.next(), this.#text];
    if (quote !== '"' && quote !== "'") return undefined;
    let end = this.#at + 1;
    while (text[end] !== quote && text[end] >= ' ') end += text[end] === '\\' ? 2 : 1;
    const inner = text[end] === quote ? unescaped(text.slice(this.#at + 1, end)) : undefined;
    if (inner !== undefined) this.#at = end + 1;
    return inner;
  }

  #word(): JsonToken | undefined {
    WORD.lastIndex = this.#at;
    const [text, fraction, exponent, word] = WORD.exec(this.#text) ?? [];
    if (text === undefined || text.length > MAX_DIGITS) return undefined;
    this.#at += text.length;
    if (word === 'null') return { kind: 'null', text };
    if (word === 'true' || word === 'false') return { kind: 'boolean', text };
    return { kind: fraction || exponent || word ? 'real' : 'whole', text: text.replace('INF', 'Infinity') };
  }
}

/** The tokens of the first value, of which a blank text has none. Undefined if that value is malformed. */
export function jsonTokensOf(text: string): JsonToken[] | undefined {
  const reader = new Reader(text);
  return reader.next() === undefined || reader.value(0) ? reader.tokens : undefined;
}
