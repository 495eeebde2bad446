import { Fit, RawJson } from '../../frame/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import { overLimit } from '../shared/records/fault.ts';
import { NOT_WANTED, type TokenTable } from '../shared/records/token-table.ts';
import { BOOLEAN, DOUBLE, type FieldTokens, NULL, OTHER } from '../shared/values/tokens.ts';
import { withoutBareWords } from './bare-words.ts';
import type { Key, Keys } from './keys.ts';
import { END_OF_RECORD, type Layouts } from './layouts.ts';
import { Lexer, QUOTE } from './lexer.ts';
import type { Text } from './object-text.ts';

const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const COLON = 0x3a;
const COMMA = 0x2c;
const LETTER_F = 0x66;
const LETTER_N = 0x6e;
const LETTER_T = 0x74;
const CAPITAL_I = 0x49;
const CAPITAL_N = 0x4e;

/** For text in the batch's own buffer, where a string can be noted by its place. */
interface InBatch {
  readonly layouts: Layouts;
  /** One field is wanted, and the rest of the record need not be checked. */
  readonly peeking: boolean;
}

/** Checks JSON objects in full, in one pass, and notes the wanted fields in a token table. It makes no objects. */
export class JsonScanner {
  /** The object that was scanned last has a key under which an envelope keeps its record. */
  mayWrap = false;
  readonly #lexer: Lexer;
  readonly #root: Keys;
  readonly #layouts: Layouts | undefined;
  readonly #table: TokenTable;
  readonly #peeking: boolean;
  /** By slot: the key that set the value, and the number of the object in which it did. */
  readonly #setBy: Key[] = [];
  readonly #setIn: number[] = [];
  #objects = 0;
  /** By slot: another key that is as near to the field's name as the one that set it. */
  readonly #ties = new Map<number, Key>();
  /** The last object's own keys, and where each one's value starts and ends. The arrays are reused. */
  readonly #members = { count: 0, keys: [] as Key[], starts: [] as number[], ends: [] as number[] };
  /** Nested fields, like repeated ones, compete for their columns by rules that a layout does not know. */
  #competes = false;
  #row = 0;

  constructor(bytes: Buffer, root: Keys, table: TokenTable, inBatch?: InBatch) {
    this.#peeking = inBatch?.peeking ?? false;
    this.#lexer = new Lexer(bytes);
    this.#root = root;
    this.#layouts = inBatch?.layouts;
    this.#table = table;
  }

  /** Reads the record if its layout has been seen before. Otherwise returns false, and may have set some fields. */
  knownLayout(row: number, start: number, end: number): boolean {
    const lexer = this.#lexer;
    this.#row = row;
    lexer.start = start;
    lexer.end = end;
    const { view } = lexer;
    const table = this.#table;
    let at = start;
    for (let step = this.#layouts?.root.next; step; ) {
      if (!step.isAt(view, at, end)) {
        step = step.other;
        continue;
      }
      const { slot } = step;
      lexer.at = at + step.length;
      if (slot === END_OF_RECORD) return lexer.atEnd;
      this.#value(slot === NOT_WANTED ? undefined : table.column(slot), undefined, 1);
      if (this.#peeking && slot !== NOT_WANTED) return true;
      at = lexer.at;
      step = step.next;
    }
    return false;
  }

  /** Reads text that is one object, in any layout. Its fields replace those that the row has. */
  object(row: number, start: number, end: number): void {
    const lexer = this.#lexer;
    this.#row = row;
    lexer.start = lexer.at = start;
    lexer.end = end;
    this.#members.count = 0;
    this.#competes = this.mayWrap = false;
    this.#objects++;
    if (this.#ties.size > 0) this.#ties.clear();
    lexer.peek();
    this.#object(this.#root, 1);
    if (!lexer.atEnd) lexer.unexpected('the end of the record');
  }

  /** The keys of the last object. */
  get names(): string[] {
    const { keys, count } = this.#members;
    return keys.slice(0, count).map(({ name }) => name);
  }

  /** The value of one of the last object's keys. */
  member(name: string): Text | undefined {
    const { starts, ends } = this.#members;
    const at = this.names.lastIndexOf(name);
    return at < 0 ? undefined : { bytes: this.#lexer.bytes, start: starts[at], end: ends[at] };
  }

  learnLayout(): void {
    if (!this.#layouts?.learning) return;
    const { bytes, start, end } = this.#lexer;
    const { keys, starts, ends, count } = this.#members;
    const members = keys.slice(0, count).map(({ slot }, at) => ({ slot, start: starts[at], end: ends[at] }));
    this.#layouts.learn(bytes, start, end, this.#competes ? undefined : members);
  }

  /** Throws if two keys of the last object are equally near to one field. */
  refuseTies(): void {
    if (this.#ties.size === 0) return;
    for (const [slot, { name }] of this.#ties) throw this.#root.index.tie(slot, this.#setBy[slot].name, name);
  }

  #object(keys: Keys, depth: number): void {
    const lexer = this.#lexer;
    const members = this.#members;
    let previous: Key | undefined;
    for (let more = this.#open(CLOSE_OBJECT, depth); more; more = this.#separator(CLOSE_OBJECT)) {
      const key = this.#key(keys, previous);
      this.#colon();
      if (lexer.peek() === LETTER_N && key.inner) this.#table.noteNullParent(key.inputs, this.#row);
      const start = lexer.at;
      this.#value(this.#target(key), key.inner, depth);
      previous = key;
      if (depth > 1) continue;
      this.#competes ||= key.inner !== undefined;
      this.mayWrap ||= key.mayWrap;
      members.keys[members.count] = key;
      members.starts[members.count] = start;
      members.ends[members.count++] = lexer.at;
    }
  }

  #key(keys: Keys, previous: Key | undefined): Key {
    const lexer = this.#lexer;
    if (lexer.peek() !== QUOTE) this.#noKey();
    const guess = previous ? previous.next : keys.first;
    if (guess && this.#acceptKey(guess)) return guess;
    const start = lexer.at;
    const key = keys.resolve(lexer.text(start, lexer.string()), lexer.bytes, start, lexer.at);
    keys.learnOrder(previous, key);
    return key;
  }

  #noKey(): never {
    const afterComma = this.#lexer.peek() === CLOSE_OBJECT ? ' after the comma' : '';
    return this.#lexer.unexpected(`a key in double quotes${afterComma}`);
  }

  /** Moves past the key if the text at this position is that key. */
  #acceptKey({ encoded, words }: Key): boolean {
    const lexer = this.#lexer;
    const { at, bytes, view } = lexer;
    if (at + encoded.length > lexer.end) return false;
    for (let word = 0; word < words.length; word++)
      if (view.getInt32(at + word * 4, true) !== words[word]) return false;
    for (let i = words.length * 4; i < encoded.length; i++) if (bytes[at + i] !== encoded[i]) return false;
    lexer.at = at + encoded.length;
    return true;
  }

  /** The column that takes this key's value, if any. */
  #target(key: Key): FieldTokens | undefined {
    const { slot, fit, name } = key;
    if (slot === NOT_WANTED) return undefined;
    if (this.#setIn[slot] === this.#objects) {
      const earlier = this.#setBy[slot];
      this.#competes = true;
      const isTie = fit === Fit.near && earlier.fit === Fit.near && earlier.name !== name;
      if (isTie) this.#ties.set(slot, key);
      if (isTie || fit > earlier.fit) return undefined;
      if (fit < earlier.fit) this.#ties.delete(slot);
    }
    this.#setBy[slot] = key;
    this.#setIn[slot] = this.#objects;
    return this.#table.column(slot);
  }

  #value(target: FieldTokens | undefined, inner: Keys | undefined, depth: number): void {
    const lexer = this.#lexer;
    const byte = lexer.peek();
    const start = lexer.at;
    const row = this.#row;
    if (byte === QUOTE) {
      const escaped = lexer.string();
      if (escaped || !this.#layouts) target?.setOther(row, lexer.text(start, escaped));
      else target?.setSpan(row, start + 1, lexer.at - 1);
    } else if (byte < COLON) {
      const kind = lexer.numeral();
      if (kind === OTHER) target?.setOther(row, BigInt(lexer.bytes.toString('latin1', start, lexer.at)));
      else target?.setNumber(row, kind, lexer.number[0]);
    } else if (byte === LETTER_N) {
      lexer.literal('null');
      target?.setNumber(row, NULL, 0);
    } else if (byte === LETTER_T || byte === LETTER_F) {
      lexer.literal(byte === LETTER_T ? 'true' : 'false');
      target?.setNumber(row, BOOLEAN, byte === LETTER_T ? 1 : 0);
    } else if (byte === CAPITAL_N) {
      // Python writes NaN and Infinity bare, and pandas has NaN for every kind of missing value.
      lexer.literal('NaN');
      target?.setNumber(row, NULL, 0);
    } else if (byte === CAPITAL_I) {
      lexer.literal('Infinity');
      target?.setNumber(row, DOUBLE, Number.POSITIVE_INFINITY);
    } else {
      this.#nested(byte, inner, depth + 1);
      target?.setOther(row, new RawJson(withoutBareWords(lexer.bytes.toString('utf8', start, lexer.at))));
    }
  }

  #nested(byte: number, keys: Keys | undefined, depth: number): void {
    const lexer = this.#lexer;
    if (byte === OPEN_ARRAY) {
      for (let more = this.#open(CLOSE_ARRAY, depth); more; more = this.#separator(CLOSE_ARRAY))
        this.#value(undefined, undefined, depth);
    } else if (byte !== OPEN_OBJECT) {
      lexer.unexpected('a value');
    } else if (keys) {
      this.#object(keys, depth);
    } else {
      for (let more = this.#open(CLOSE_OBJECT, depth); more; more = this.#separator(CLOSE_OBJECT)) {
        if (lexer.peek() !== QUOTE) this.#noKey();
        lexer.string();
        this.#colon();
        this.#value(undefined, undefined, depth);
      }
    }
  }

  /** Enters an object or array. Returns whether it has a first member. */
  #open(close: number, depth: number): boolean {
    if (depth > RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
    const lexer = this.#lexer;
    lexer.at++;
    if (lexer.peek() !== close) return true;
    lexer.at++;
    return false;
  }

  /** Moves past the comma or bracket after a member. Returns whether another member follows. */
  #separator(close: number): boolean {
    const lexer = this.#lexer;
    const byte = lexer.peek();
    if (byte !== COMMA && byte !== close) lexer.unexpected(`a comma or ${String.fromCharCode(close)}`);
    lexer.at++;
    return byte === COMMA;
  }

  #colon(): void {
    if (this.#lexer.peek() !== COLON) this.#lexer.unexpected('a colon');
    this.#lexer.at++;
  }
}
