import { RawJson } from '../../frame/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import { overLimit, RecordFault } from '../shared/records/fault.ts';
import { NOT_WANTED, type TokenTable } from '../shared/records/token-table.ts';
import { ABSENT, BOOLEAN, type FieldTokens, NULL, OTHER } from '../shared/values/tokens.ts';
import type { Key, Keys } from './keys.ts';
import { END_OF_RECORD, type Layouts, type Member } from './layouts.ts';
import { Lexer, QUOTE } from './lexer.ts';

const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const COLON = 0x3a;
const COMMA = 0x2c;
const LETTER_F = 0x66;
const LETTER_N = 0x6e;
const LETTER_T = 0x74;

const CONFLUENT_MAGIC = 0;

/** Checks JSON records in full, in one pass, and notes the wanted fields in a token table. It makes no objects. */
export class JsonScanner {
  readonly #lexer: Lexer;
  readonly #root: Keys;
  readonly #layouts: Layouts;
  readonly #table: TokenTable;
  /** One field is wanted, and the rest of the record need not be checked. */
  readonly #peeking: boolean;
  /** By slot: the last row in which an inexact key set the value. Any later key may replace such a value. */
  readonly #setInexactly: number[] = [];
  #row = 0;
  /** Where the payload starts, if the object just read is a Kafka Connect envelope. */
  #payload = -1;
  /** The record's top-level values, while its layout may yet be learned. */
  #members: Member[] | undefined;

  constructor(bytes: Buffer, root: Keys, layouts: Layouts, table: TokenTable, peeking = false) {
    this.#peeking = peeking;
    this.#lexer = new Lexer(bytes);
    this.#root = root;
    this.#layouts = layouts;
    this.#table = table;
  }

  record(row: number, start: number, end: number): void {
    const lexer = this.#lexer;
    this.#row = row;
    lexer.start = start;
    lexer.end = end;
    if (this.#knownLayout()) return;
    this.#table.clearRow(row);
    const { learning } = this.#layouts;
    this.#members = learning ? [] : undefined;
    this.#anyLayout();
    if (learning) this.#layouts.learn(lexer.bytes, start, end, this.#members);
  }

  /** Reads the record if its layout has been seen before. Otherwise returns false, and may have set some fields. */
  #knownLayout(): boolean {
    const lexer = this.#lexer;
    const { view, end } = lexer;
    const table = this.#table;
    let at = lexer.start;
    for (let step = this.#layouts.root.next; step; ) {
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

  #anyLayout(): void {
    const lexer = this.#lexer;
    lexer.at = lexer.start;
    if (lexer.peek() !== OPEN_OBJECT) this.#findObject();
    this.#object(this.#root, 1);
    if (!lexer.atEnd) lexer.unexpected('the end of the record');
    if (this.#payload < 0) return;
    this.#members = undefined;
    this.#table.clearRow(this.#row);
    lexer.at = this.#payload;
    if (lexer.peek() !== OPEN_OBJECT)
      throw new RecordFault('The payload of this Kafka Connect envelope is not an object');
    this.#object(this.#root, 2);
  }

  /** Skips a byte-order mark, or else throws the reason why the record does not start with an object. */
  #findObject(): void {
    const lexer = this.#lexer;
    if (lexer.atEnd) throw new RecordFault('The record is empty');
    if (lexer.peek() === CONFLUENT_MAGIC)
      throw new RecordFault('The record is binary, not JSON. If it is Avro, set format: avro.');
    if (lexer.bytes.toString('hex', lexer.at, Math.min(lexer.end, lexer.at + 3)) === 'efbbbf') lexer.at += 3;
    if (lexer.peek() !== OPEN_OBJECT) lexer.unexpected('an object of named fields');
  }

  #object(keys: Keys, depth: number): void {
    const lexer = this.#lexer;
    let previous: Key | undefined;
    let members = 0;
    let firstName = '';
    let firstValue = 0;
    let lastValue = 0;
    for (let more = this.#open(CLOSE_OBJECT, depth); more; more = this.#separator(CLOSE_OBJECT)) {
      const key = this.#key(keys, previous);
      this.#colon();
      lexer.peek();
      lastValue = lexer.at;
      if (members++ === 0) [firstName, firstValue] = [key.name, lastValue];
      this.#value(this.#target(key), key.inner, depth);
      // Nested fields, like repeated ones, compete for their columns by rules that a layout does not know.
      if (key.inner) this.#members = undefined;
      this.#members?.push({ slot: key.slot, start: lastValue, end: lexer.at });
      previous = key;
    }
    this.#payload = -1;
    if (members !== 2) return;
    if (firstName === 'schema' && previous?.name === 'payload') this.#payload = lastValue;
    if (firstName === 'payload' && previous?.name === 'schema') this.#payload = firstValue;
  }

  #key(keys: Keys, previous: Key | undefined): Key {
    const lexer = this.#lexer;
    if (lexer.peek() !== QUOTE) lexer.unexpected('a key in double quotes');
    const guess = previous ? previous.next : keys.first;
    if (guess && this.#acceptKey(guess)) return guess;
    const start = lexer.at;
    const key = keys.resolve(lexer.text(start, lexer.string()), lexer.bytes, start, lexer.at);
    keys.learnOrder(previous, key);
    return key;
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
  #target({ slot, inexact }: Key): FieldTokens | undefined {
    if (slot === NOT_WANTED) return undefined;
    const column = this.#table.column(slot);
    const row = this.#row;
    const taken = column.kinds[row] !== ABSENT;
    if (taken) this.#members = undefined;
    if (inexact && taken && this.#setInexactly[slot] !== row) return undefined;
    if (inexact || taken) this.#setInexactly[slot] = inexact ? row : -1;
    return column;
  }

  #value(target: FieldTokens | undefined, inner: Keys | undefined, depth: number): void {
    const lexer = this.#lexer;
    const byte = lexer.peek();
    const start = lexer.at;
    const row = this.#row;
    if (byte === QUOTE) {
      if (lexer.string()) target?.setOther(row, lexer.text(start, true));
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
    } else {
      this.#nested(byte, inner, depth + 1);
      target?.setOther(row, new RawJson(lexer.bytes.toString('utf8', start, lexer.at)));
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
        if (lexer.peek() !== QUOTE) lexer.unexpected('a key in double quotes');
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
