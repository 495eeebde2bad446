import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { PROTOBUF_LIMITS } from '../shared/limits.ts';
import { RecordFault } from '../shared/records/fault.ts';
import { Cursor } from './read/cursor.ts';
import { FieldSpans } from './read/spans.ts';
import { ValueReader } from './read/values.ts';
import type { EnumDeclaration, FieldDeclaration, FileDeclaration, MessageDeclaration } from './schema/declarations.ts';
import { parseProto, unescapeBytes } from './schema/parse.ts';
import { ProtoSchema } from './schema/schema.ts';
import type { MessageType, Presence } from './schema/types.ts';

/** What is needed of google/protobuf/descriptor.proto, and of the option 1088 of confluent/meta.proto. */
const DESCRIPTOR = `syntax = "proto3";
  message File { string package = 2; repeated string imports = 3; repeated Message messages = 4; repeated Enum enums = 5;
    FileOptions options = 8; string syntax = 12; }
  message Message { string name = 1; repeated Field fields = 2; repeated Message messages = 3; repeated Enum enums = 4;
    MessageOptions options = 7; }
  message Field { string name = 1; int32 number = 3; int32 label = 4; int32 type = 5; string typeName = 6;
    optional string default = 7; FieldOptions options = 8; optional int32 oneof = 9; optional string jsonName = 10; }
  message Enum { string name = 1; repeated EnumValue values = 2; }
  message EnumValue { string name = 1; int32 number = 2; }
  message FileOptions { Features features = 50; }
  message MessageOptions { bool mapEntry = 7; }
  message FieldOptions { Features features = 21; Meta meta = 1088; }
  message Features { int32 presence = 1; int32 encoding = 5; }
  message Meta { map<string, string> params = 2; }`;

interface Options {
  readonly features?: { readonly presence: number; readonly encoding: number } | null;
  readonly mapEntry?: boolean;
  readonly meta?: { readonly params: Record<string, string> } | null;
}

interface Scope {
  readonly messages: readonly (Scope & { readonly name: string; readonly fields: readonly FieldProto[] })[];
  readonly enums: readonly { name: string; values: readonly { name: string; number: number }[] }[];
  readonly options: Options | null;
}

interface FileProto extends Scope {
  readonly package: string;
  readonly imports: string[];
  readonly syntax: string;
}

interface FieldProto {
  readonly name: string;
  readonly number: number;
  readonly label: number;
  readonly type: number;
  readonly typeName: string;
  readonly default: string | null;
  readonly options: Options | null;
  readonly oneof: number | null;
  readonly jsonName: string | null;
}

/** The values of descriptor.proto's enums. */
const TYPES =
  '? double float int64 uint64 int32 fixed64 fixed32 bool string group message bytes uint32 enum sfixed32 sfixed64 sint32 sint64'.split(
    ' ',
  );
const PRESENCES: readonly (Presence | undefined)[] = [undefined, 'explicit', 'implicit', 'required'];
const LABEL_REQUIRED = 2;
const LABEL_REPEATED = 3;
const DELIMITED = 2;

let fileType: MessageType | undefined;

/** The text of a .proto file has spaces or braces, and base64 has none. */
export const isDescriptor = (text: string): boolean => /^[A-Za-z\d+/]+={0,2}$/.test(text);

/** Reads a FileDescriptorProto in base64, as Confluent's clients for Python, Go and .NET register it. */
export function parseDescriptor(text: string, where: string): FileDeclaration {
  enforceLimit(PROTOBUF_LIMITS.schemaLength, text.length, where);
  const file = decodeFile(Buffer.from(text, 'base64'), where);
  const features = file.options?.features;
  const presence = PRESENCES[features?.presence ?? 0] ?? (file.syntax === 'proto3' ? 'implicit' : 'explicit');
  const fieldOf = (field: FieldProto): FieldDeclaration => {
    const own = field.options?.features;
    const type = TYPES[field.type] ?? '?';
    return {
      name: field.name,
      number: field.number,
      type: field.typeName || type,
      repeated: field.label === LABEL_REPEATED,
      presence:
        field.label === LABEL_REQUIRED
          ? 'required'
          : field.oneof === null
            ? (PRESENCES[own?.presence ?? 0] ?? presence)
            : 'explicit',
      delimited: type === 'group' || (own?.encoding || features?.encoding) === DELIMITED,
      oneof: field.oneof?.toString(),
      jsonName: field.jsonName ?? undefined,
      default: field.default === null ? undefined : type === 'bytes' ? unescapeBytes(field.default) : field.default,
      params: new Map(Object.entries(field.options?.meta?.params ?? {})),
    };
  };
  const messagesIn = ({ messages }: Scope): MessageDeclaration[] =>
    messages.map((message) => ({
      name: message.name,
      fields: message.fields.map(fieldOf),
      messages: messagesIn(message),
      enums: enumsIn(message),
      mapEntry: message.options?.mapEntry ?? false,
    }));
  return { package: file.package, imports: file.imports, messages: messagesIn(file), enums: enumsIn(file) };
}

function enumsIn({ enums }: Scope): EnumDeclaration[] {
  return enums.map(({ name, values }) => ({ name, values: values.map((value) => [value.name, value.number]) }));
}

function decodeFile(bytes: Buffer, where: string): FileProto {
  fileType ??= new ProtoSchema(parseProto(DESCRIPTOR, 'descriptor.proto'), new Map(), 'descriptor.proto').find('File');
  const cursor = new Cursor(bytes);
  const spans = new FieldSpans(fileType);
  const values = new ValueReader(cursor);
  try {
    values.startRecord(bytes.length);
    spans.open(cursor, 0, bytes.length, 1);
    return values.fields(spans, 1) as unknown as FileProto;
  } catch (error) {
    if (!(error instanceof RecordFault)) throw error;
    throw new ScorelineError('BAD_FILE', `${where} is neither a .proto file nor its descriptor. ${error.message}`);
  }
}
