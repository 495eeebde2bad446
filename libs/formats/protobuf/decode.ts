import type { ByteSlices, FieldRequest, Frame, Verdicts } from '../../frame/index.ts';
import type { RecordDecoder } from '../shared/records/contract.ts';
import { failRecord, RecordFault } from '../shared/records/fault.ts';
import { perFieldList } from '../shared/records/token-table.ts';
import { readFraming } from '../shared/schema-registry/framing.ts';
import type { WriterSchemas } from '../shared/schema-registry/writer-schemas.ts';
import { Cursor } from './read/cursor.ts';
import { type Plan, Planner } from './read/plan.ts';
import { ProtobufScanner } from './read/scanner.ts';
import type { MessageDeclaration } from './schema/declarations.ts';
import type { ProtoSchema } from './schema/schema.ts';
import type { MessageType } from './schema/types.ts';

const NOT_FRAMED = new RecordFault(
  'The record does not start with a Schema Registry id. For bare Protobuf, give the source a schemaFile.',
);
const FRAMED = new RecordFault(
  'The record starts with a zero byte, as one with a Schema Registry id does. To read those, leave out schemaFile.',
);
const JSON_TEXT = new RecordFault('The record looks like JSON, not Protobuf. To read JSON, set format: json.');

const OPEN_BRACE = 0x7b;

/** Reads a batch, given the type of each message that has a value, or why it has none. */
type BatchReader = (
  messages: ByteSlices,
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
  typeOf: (row: number) => MessageType | RecordFault,
) => Frame;

/** `known` is the type of every message, if that is known before any comes. */
function batchReader(unwrap: string | undefined, known?: MessageType): BatchReader {
  const prepare = perFieldList((index) => new Planner(index, unwrap));
  // A batch may hold only the tombstone that follows a delete.
  let hasChangeEvents = false;
  return ({ bytes, starts, ends }, fields, verdicts, typeOf) => {
    const planner = prepare(fields);
    const plans = new Array<Plan | RecordFault | undefined>(verdicts.length);
    let type: MessageType | RecordFault | undefined = known;
    let plan = known && planner.plan(known);
    for (let row = 0; row < plans.length; row++) {
      if (starts[row] < 0) continue;
      const own = typeOf(row);
      if (own !== type) plan = own instanceof RecordFault ? own : planner.plan(own);
      type = own;
      plans[row] = plan;
    }
    hasChangeEvents ||= planner.hasChangeEvents;
    if (hasChangeEvents) planner.index.expectTombstones();

    const scanner = new ProtobufScanner(bytes, verdicts.length, planner);
    for (let row = 0; row < plans.length; row++) {
      try {
        const own = plans[row] ?? planner.index.tombstone;
        if (own instanceof RecordFault) throw own;
        scanner.record(own, row, starts[row], ends[row]);
      } catch (error) {
        failRecord(verdicts, row, error);
        scanner.table.clearRow(row);
      }
    }
    return scanner.table.toFrame(verdicts);
  };
}

const isJson = ({ bytes, starts, ends }: ByteSlices, row: number): boolean =>
  bytes[starts[row]] === OPEN_BRACE && bytes.toString('latin1', starts[row], ends[row]).trimEnd().endsWith('}');

/** For messages of one type, with no header. */
export function bareProtobufDecoder(type: MessageType, unwrap?: string): RecordDecoder {
  const read = batchReader(unwrap, type);
  // A brace is also the tag of a group numbered 15.
  const mayStartWithBrace = type.fields.some(({ number, wire }) => number * 8 + wire === OPEN_BRACE);
  return {
    async decode(messages, fields, verdicts) {
      const { bytes, starts, ends } = messages;
      return read(messages, fields, verdicts, (row) => {
        if (starts[row] === ends[row]) return type;
        return bytes[starts[row]] === 0 ? FRAMED : !mayStartWithBrace && isJson(messages, row) ? JSON_TEXT : type;
      });
    },
  };
}

/** Reads Confluent's message indexes: their count and then each, or one zero for the file's first message. */
function readIndexes(cursor: Cursor, schema: ProtoSchema): MessageDeclaration | undefined {
  try {
    const count = cursor.number('sint32');
    let { messages } = schema.file;
    let message = count === 0 ? messages[0] : undefined;
    for (let level = 0; level < count; level++) {
      message = messages[cursor.number('sint32') as number];
      if (!message) break;
      messages = message.messages;
    }
    return message?.mapEntry ? undefined : message;
  } catch (error) {
    if (error instanceof RecordFault) return undefined;
    throw error;
  }
}

interface RegistryOptions {
  readonly unwrap?: string;
  /** The only message that the records may be. */
  readonly message?: string;
}

/** For the Confluent wire format: the writer schema's id, the message's indexes within it, then the message. */
export function registryProtobufDecoder(
  writers: WriterSchemas<ProtoSchema>,
  part: 'key' | 'value' | undefined,
  { unwrap, message: wanted }: RegistryOptions,
): RecordDecoder {
  const read = batchReader(unwrap);
  const check = (type: MessageType): MessageType | RecordFault =>
    wanted === undefined || `.${type.name}`.endsWith(`.${wanted.replace(/^\./, '')}`)
      ? type
      : new RecordFault(`The record is a ${type.name}, and the source's message is ${wanted}`, 'UNKNOWN_SCHEMA');
  return {
    async decode(messages, fields, verdicts, headers) {
      const framing = readFraming(messages, headers, part);
      const { ids, bodies, headerTails } = framing;
      const schemas = await writers.of(framing);
      const inBody = new Cursor(bodies.bytes);
      const inHeader = new Cursor(headerTails?.bytes ?? bodies.bytes);
      let last: MessageDeclaration | undefined;
      let type: MessageType | RecordFault = NOT_FRAMED;
      return read(bodies, fields, verdicts, (row) => {
        const schema = schemas.get(ids[row]) ?? (isJson(messages, row) ? JSON_TEXT : NOT_FRAMED);
        if (schema instanceof RecordFault) return schema;
        const cursor =
          headerTails && headerTails.starts[row] >= 0
            ? inHeader.moveTo(headerTails.starts[row], headerTails.ends[row])
            : inBody.moveTo(bodies.starts[row], bodies.ends[row]);
        const message = readIndexes(cursor, schema);
        if (!message) return new RecordFault(`The record's message indexes name no message of schema ${ids[row]}`);
        if (cursor === inBody) bodies.starts[row] = cursor.at;
        if (message !== last) type = check(schema.typeOf(message));
        last = message;
        return type;
      });
    },
  };
}
