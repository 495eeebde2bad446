import { RECORD_LIMITS } from '../shared/limits.ts';
import { type Envelope, envelopeOf, nothingToUnwrap, unwrapPath, WHOLE_MESSAGE } from '../shared/records/envelopes.ts';
import { DELETED, overLimit, RecordFault } from '../shared/records/fault.ts';
import type { FieldIndex, TokenTable } from '../shared/records/token-table.ts';
import { applyLogicalType, type ConnectSchemas } from './connect-schema.ts';
import type { Keys } from './keys.ts';
import type { Layouts } from './layouts.ts';
import { isPythonRepr, lexerOf, objectInString, objectText, PYTHON_REPR, type Text, wholeText } from './object-text.ts';
import { JsonScanner } from './scanner.ts';

const [OPEN_OBJECT, LETTER_N, QUOTE] = Buffer.from('{n"');
/** A Schema Registry's serializer writes a zero and the schema's id first. JSON can be read without the schema. */
const FRAME_BYTES = 5;

const NOT_AN_OBJECT: Record<Envelope['kind'], RecordFault> = {
  connect: new RecordFault('The payload of this Kafka Connect envelope is not an object'),
  debezium: new RecordFault(
    "The after of this Debezium event is not an object. To read the event itself, set unwrap to '.'",
  ),
  cloudEvents: new RecordFault(
    "The data of this CloudEvent is not a JSON object. To read the event itself, set unwrap to '.'",
  ),
};

/** What is kept from batch to batch for one list of fields. */
export interface Prepared {
  readonly index: FieldIndex;
  readonly keys: Keys;
  readonly layouts: Layouts;
  readonly schemas: ConnectSchemas;
}

/** Finds the record in each message of a batch, inside whatever wraps it, and has it scanned. */
export class MessageReader {
  readonly #bytes: Buffer;
  readonly #prepared: Prepared;
  readonly #table: TokenTable;
  readonly #scanner: JsonScanner;
  readonly #unwrap: string | undefined;
  readonly #path: readonly string[];

  constructor(bytes: Buffer, prepared: Prepared, table: TokenTable, unwrap: string | undefined) {
    const { index, keys, layouts } = prepared;
    this.#bytes = bytes;
    this.#prepared = prepared;
    this.#table = table;
    this.#scanner = new JsonScanner(bytes, keys, table, { layouts, peeking: index.peeks });
    this.#unwrap = unwrap;
    this.#path = unwrapPath(unwrap);
  }

  read(row: number, from: number, end: number): void {
    const bytes = this.#bytes;
    const isFramed = bytes[from] === 0 && end - from > FRAME_BYTES && bytes[from + FRAME_BYTES] === OPEN_OBJECT;
    const start = isFramed ? from + FRAME_BYTES : from;
    if (this.#path.length === 0 && this.#scanner.knownLayout(row, start, end)) return;
    this.#table.clearRow(row);
    const message = { bytes, start, end };
    try {
      const isPlain = end - start > 1 && bytes[start] === OPEN_OBJECT && bytes[start + 1] !== 0;
      this.#anyLayout(row, isPlain ? message : objectText(message), isPlain);
    } catch (error) {
      throw error instanceof RecordFault && isPythonRepr(message) ? PYTHON_REPR : error;
    }
  }

  #scan(row: number, text: Text): JsonScanner {
    const isOwn = text.bytes === this.#bytes;
    const scanner = isOwn ? this.#scanner : new JsonScanner(text.bytes, this.#prepared.keys, this.#table);
    scanner.object(row, text.start, text.end);
    return scanner;
  }

  #anyLayout(row: number, message: Text, mayLearn: boolean): void {
    const { index, schemas } = this.#prepared;
    let scanner = this.#scan(row, message);
    let connect: { schema: string; path: string[] } | undefined;
    for (let depth = 0, steps = 0; ; depth++) {
      const envelope = this.#envelopeIn(scanner);
      const step: string | undefined = this.#path[steps];
      const field = step !== undefined && (envelope?.kind !== 'connect' || step === 'payload') ? step : envelope?.field;
      if (field === undefined) {
        if (depth === 0 && mayLearn && this.#unwrap === undefined) scanner.learnLayout();
        break;
      }
      if (depth >= RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
      if (field === step) steps++;
      if (envelope?.kind === 'debezium') index.expectTombstones();
      const inner = this.#recordIn(scanner, field, envelope, field === step);
      if (envelope?.kind === 'connect') connect = { schema: stringOf(scanner.member('schema')), path: [] };
      else connect?.path.push(field);
      // An envelope's own fields, such as `op`, stay for the stream's queries. They never stand in for an input.
      if (envelope?.kind === 'connect' || index.readsAll) this.#table.clearRow(row);
      else this.#table.clearInputs(row);
      scanner = this.#scan(row, inner);
    }
    scanner.refuseTies();
    if (!connect) return;
    for (const [slot, type] of schemas.typedSlots(connect.schema, connect.path))
      applyLogicalType(this.#table.column(slot), row, type);
  }

  #envelopeIn(scanner: JsonScanner): Envelope | undefined {
    const envelope = scanner.mayWrap ? envelopeOf(scanner.names, this.#prepared.index) : undefined;
    return this.#unwrap === WHOLE_MESSAGE && envelope?.kind !== 'connect' ? undefined : envelope;
  }

  #recordIn(scanner: JsonScanner, field: string, envelope: Envelope | undefined, isNamed: boolean): Text {
    const value = scanner.member(field);
    const first = value?.bytes[value.start];
    if (value && first === OPEN_OBJECT) return value;
    const isRow = field === 'after' || field === 'before';
    if (envelope?.kind === 'debezium' && isRow && (first === undefined || first === LETTER_N)) throw DELETED;
    if (value && first === QUOTE && field === 'data_base64')
      return objectText(wholeText(Buffer.from(JSON.parse(stringOf(value)), 'base64')));
    const inner = value && objectInString(lexerOf(value));
    if (inner) return inner;
    throw envelope && !isNamed ? NOT_AN_OBJECT[envelope.kind] : nothingToUnwrap(this.#path.join('.'));
  }
}

const stringOf = (text: Text | undefined): string => text?.bytes.toString('utf8', text.start, text.end) ?? 'null';
