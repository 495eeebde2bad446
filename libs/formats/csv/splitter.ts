export interface Dialect {
  /** A space stands for any run of spaces and tabs. */
  readonly delimiter: string;
  /** Empty when no character quotes. */
  readonly quote: string;
  /** A quote inside a quoted field follows a backslash, as Spark writes it. Otherwise it is doubled. */
  readonly backslash: boolean;
}

export const BARE = 0;
const QUOTED = 1;
/** Quoted, with escapes to undo. */
export const ESCAPED = 2;

/** What `split` returns for a record whose quote is still open where the text ends. */
export const OPEN_QUOTE = -1;
/** What `split` returns for a record in which text follows a closing quote. */
const STRAY_QUOTE = -2;

const [TAB, LF, CR, SPACE, BACKSLASH] = Buffer.from('\t\n\r \\');

/** Finds the fields of delimited records in UTF-8, and lists their spans in one array. It makes no strings. */
export class FieldSplitter {
  readonly bytes: Buffer;
  starts: Int32Array;
  ends: Int32Array;
  kinds: Uint8Array;
  count = 0;
  /** Line breaks inside the last record's quotes. */
  breaks = 0;
  /** Where the search for a closing quote last went wrong. */
  faultAt = 0;

  readonly #dialect: Dialect;
  readonly #delimiter: Buffer;
  readonly #quote: number;

  constructor(bytes: Buffer, dialect: Dialect) {
    const capacity = 16 + (bytes.length >> 2);
    this.bytes = bytes;
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
    this.kinds = new Uint8Array(capacity);
    this.#dialect = dialect;
    this.#delimiter = Buffer.from(dialect.delimiter);
    this.#quote = dialect.quote === '' ? -1 : dialect.quote.charCodeAt(0);
  }

  /** Adds the fields of the record at `start`, less the spaces around each. Returns its end: a line break or `end`. */
  split(start: number, end: number): number {
    const { bytes } = this;
    const separator = this.#delimiter[0];
    const width = this.#delimiter.length;
    const spaced = separator === SPACE;
    const padding = separator === TAB ? SPACE : TAB;
    const quote = this.#quote;
    const first = this.count;
    this.breaks = 0;

    for (let at = start; ; at += width) {
      while (at < end && (bytes[at] === SPACE || bytes[at] === padding)) at++;
      if (spaced && this.count > first && (at === end || bytes[at] === LF || bytes[at] === CR)) return at;
      const from = at;
      if (at < end && bytes[at] === quote) {
        at = this.#quoted(at + 1, end);
        if (at < 0) return at;
        if (!spaced) while (at < end && (bytes[at] === SPACE || bytes[at] === padding)) at++;
        if (at < end && bytes[at] !== LF && bytes[at] !== CR && !this.#separates(at, end)) {
          this.faultAt = at;
          return STRAY_QUOTE;
        }
      } else {
        for (; at < end; at++) {
          const byte = bytes[at];
          if (byte > CR && byte !== separator) continue;
          if (byte === LF || byte === CR || (width === 1 && byte === separator) || this.#separates(at, end)) break;
        }
        let to = at;
        while (to > from && (bytes[to - 1] === SPACE || bytes[to - 1] === TAB)) to--;
        this.#add(from, to, BARE);
      }
      if (at === end || bytes[at] === LF || bytes[at] === CR) return at;
    }
  }

  /** A field's text, with its escapes undone. */
  text(field: number): string {
    const text = this.bytes.toString('utf8', this.starts[field], this.ends[field]);
    if (this.kinds[field] !== ESCAPED) return text;
    const { quote, backslash } = this.#dialect;
    if (!backslash) return text.replaceAll(quote + quote, quote);
    return text.replace(quote === '"' ? /\\(["\\])|"(")/g : /\\(['\\])|'(')/g, '$1$2');
  }

  #separates(at: number, end: number): boolean {
    const delimiter = this.#delimiter;
    if (delimiter[0] === SPACE && this.bytes[at] === TAB) return true;
    for (let i = 0; i < delimiter.length; i++) if (at + i >= end || this.bytes[at + i] !== delimiter[i]) return false;
    return true;
  }

  /** Adds the quoted field whose text starts here, and returns the position after its closing quote. */
  #quoted(from: number, end: number): number {
    const { bytes } = this;
    const quote = this.#quote;
    const escaper = this.#dialect.backslash ? BACKSLASH : quote;
    let kind = QUOTED;
    for (let at = from; at < end; at++) {
      const byte = bytes[at];
      if (byte === quote || byte === escaper) {
        if (at + 1 < end && (bytes[at + 1] === quote || bytes[at + 1] === byte)) {
          kind = ESCAPED;
          at++;
        } else if (byte === quote) {
          this.#add(from, at, kind);
          return at + 1;
        }
      } else if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) this.breaks++;
    }
    this.faultAt = end;
    return OPEN_QUOTE;
  }

  #add(start: number, end: number, kind: number): void {
    if (this.count === this.kinds.length) this.#grow();
    this.starts[this.count] = start;
    this.ends[this.count] = end;
    this.kinds[this.count++] = kind;
  }

  #grow(): void {
    const { starts, ends, kinds } = this;
    this.starts = new Int32Array(kinds.length * 2);
    this.ends = new Int32Array(kinds.length * 2);
    this.kinds = new Uint8Array(kinds.length * 2);
    this.starts.set(starts);
    this.ends.set(ends);
    this.kinds.set(kinds);
  }
}
