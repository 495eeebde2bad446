import { createRequire } from 'node:module';
import type { Enum, FieldBase, NamespaceBase, Type } from 'protobufjs';
import { enforceLimit, messageOf, ScorelineError } from '../../../core/index.ts';
import { isRecord } from '../../../frame/index.ts';
import { PROTOBUF_LIMITS } from '../../shared/limits.ts';
import type { EnumDeclaration, FieldDeclaration, FileDeclaration, MessageDeclaration } from './declarations.ts';
import type { Presence } from './types.ts';

const library = (): typeof import('protobufjs') => createRequire(import.meta.url)('protobufjs');

/** protobufjs leaves out whatever has this name, and says nothing. */
const PROTOTYPE_NAME = /(?<!["'\w])__proto__(?!["'\w])/;
/** protobufjs would round such a default to a double, so it is handed over as text, in an option of our own. */
const WIDE_DEFAULT = /(?<=[[,]\s{0,200})default\s*=\s*(-?(?:[1-9]\d{15,19}|0x[\da-fA-F]{14,16}))(?=\s*[,\]])/g;

/** The features of an edition that change how a field is read. A file or a field may set them. */
interface Features {
  readonly field_presence?: string;
  readonly message_encoding?: string;
}

/**
 * Parses one file with protobufjs, and uses nothing else of it. Its codecs are code that it generates from the schema's
 * text, and its search for a type's name is looser than protoc's, and can find the wrong type.
 */
export function parseProto(text: string, where: string): FileDeclaration {
  enforceLimit(PROTOBUF_LIMITS.schemaLength, text.length, where);
  try {
    if (PROTOTYPE_NAME.test(text)) throw new Error('the name __proto__ is not supported');
    const parsed = library().parse(text.replace(WIDE_DEFAULT, '(wide_default) = "$1"'), { keepCase: true });
    const scope = parsed.package === undefined ? parsed.root : parsed.root.define(parsed.package);
    return {
      package: parsed.package ?? '',
      imports: [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])],
      messages: typesIn(scope).map((type) => messageOfType(type, fileFeatures(type))),
      enums: enumsIn(scope),
    };
  } catch (error) {
    throw new ScorelineError('BAD_FILE', `${where} is not a valid Protobuf schema: ${messageOf(error).slice(0, 200)}`);
  }
}

/** Undoes the escapes of C, in which a descriptor has the default of a `bytes` field. */
export const unescapeBytes = (text: string): string => library().tokenize.unescape(text);

function typesIn({ nestedArray }: NamespaceBase): Type[] {
  const { Type } = library();
  return nestedArray.filter((nested) => nested instanceof Type);
}

function enumsIn({ nestedArray }: NamespaceBase): EnumDeclaration[] {
  const { Enum } = library();
  return nestedArray
    .filter((nested): nested is Enum => nested instanceof Enum)
    .map(({ name, values }) => ({ name, values: Object.entries(values) }));
}

/** protobufjs puts a file's syntax and features on each of its top-level messages, and names any syntax but proto3. */
function fileFeatures(type: Type): Features {
  return { field_presence: type.toJSON().edition === undefined ? 'IMPLICIT' : 'EXPLICIT', ...type.options?.features };
}

function messageOfType(type: Type, features: Features): MessageDeclaration {
  return {
    name: type.name,
    fields: type.fieldsArray.filter((field) => !field.declaringField).map((field) => fieldOf(field, type, features)),
    messages: typesIn(type).map((nested) => messageOfType(nested, features)),
    enums: enumsIn(type),
    mapEntry: type.options?.map_entry === true,
  };
}

function fieldOf(
  field: FieldBase & { rule?: string; keyType?: string },
  parent: Type,
  inherited: Features,
): FieldDeclaration {
  const { name, id: number, type, keyType, options = {} } = field;
  const features: Features = { ...inherited, ...options.features };
  const fallback: unknown = options['(wide_default)'] ?? options.default;
  const nested: { group?: boolean; name: string } | null = parent.get(type);
  return {
    name,
    number,
    type: keyType === undefined ? type : entryOf(name, keyType, type),
    repeated: field.repeated || field.map,
    presence: presenceOf(field, features),
    delimited: !field.map && (features.message_encoding === 'DELIMITED' || nested?.group === true),
    oneof: options.proto3_optional ? undefined : field.partOf?.name,
    jsonName: typeof options.json_name === 'string' ? options.json_name : undefined,
    default: fallback === undefined ? undefined : String(fallback),
    params: paramsOf(field),
  };
}

function presenceOf({ rule, partOf }: FieldBase & { rule?: string }, { field_presence }: Features): Presence {
  if (rule === 'required' || field_presence === 'LEGACY_REQUIRED') return 'required';
  return field_presence === 'IMPLICIT' && !partOf ? 'implicit' : 'explicit';
}

function entryOf(name: string, key: string, value: string): MessageDeclaration {
  const fields: FieldDeclaration[] = [
    { name: 'key', number: 1, type: key, presence: 'implicit' },
    { name: 'value', number: 2, type: value, presence: 'implicit' },
  ];
  return { name: `${name}Entry`, fields, messages: [], enums: [], mapEntry: true };
}

function paramsOf({ parsedOptions }: FieldBase): Map<string, string> {
  const pairs: unknown[] = (parsedOptions ?? []).flatMap(
    (option) => (option['(confluent.field_meta)'] ?? option['(.confluent.field_meta)'])?.params ?? [],
  );
  return new Map(pairs.filter(isRecord).map(({ key, value }) => [String(key), String(value)]));
}
