import { enforceLimit, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { isRecord, toJson } from '../../frame/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import type { SchemaFormat } from '../shared/schema-registry/writer-schemas.ts';
import { parseExactJson } from './exact-json.ts';
import { logicalTypeOf } from './logical.ts';
import { type AvroType, PRIMITIVES } from './types.ts';

type Json = Record<string, unknown>;

const shown = (value: unknown): string => (value === undefined ? 'nothing' : toJson(value).slice(0, 60));

function newType(kind: AvroType['kind'], schema: Json = {}, name: string = kind): AvroType {
  const { size, symbols } = schema;
  if (kind === 'fixed' && !(typeof size === 'number' && Number.isInteger(size) && size >= 0))
    throw new Error(`the size of ${name} must be a whole number, not ${shown(size)}`);
  return {
    kind,
    name,
    ...logicalTypeOf(schema, kind),
    size: kind === 'fixed' ? Number(size) : 0,
    symbols: kind === 'enum' ? requireNames(symbols, 'symbols') : [],
    members: [],
    fields: [],
  };
}

function requireName(name: unknown, what: string): string {
  if (typeof name === 'string') return name;
  throw new Error(`${what} must be in quotes, not ${shown(name)}`);
}

function requireNames(names: unknown, what: string): string[] {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names;
  throw new Error(`${what} must be names in quotes, not ${shown(names)}`);
}

const qualified = (name: string, namespace: string): string =>
  (name.includes('.') ? name : `${namespace}.${name}`).replace(/^\./, '');

/** Builds the types of a schema and of those that it refers to. */
class SchemaParser {
  readonly #named = new Map<string, { readonly type: AvroType; readonly schema: Json }>();
  /** A name may be used before it is defined, so the parts of each type are filled in last. */
  readonly #links: (() => void)[] = [];

  /** Notes the types that the schema defines. The result can be called once they are all linked. */
  read(schema: unknown, namespace: string): () => AvroType {
    if (typeof schema === 'string') return () => this.#lookUp(schema, namespace);
    if (Array.isArray(schema)) return this.#withMembers(newType('union'), schema, namespace);
    if (!isRecord(schema) || schema.type === undefined) throw new Error(`${shown(schema)} is not a type`);
    const { type: kind } = schema;
    if (kind === 'array' || kind === 'map')
      return this.#withMembers(newType(kind), [schema[kind === 'array' ? 'items' : 'values']], namespace);
    if (kind === 'record' || kind === 'error' || kind === 'enum' || kind === 'fixed')
      return this.#define(kind === 'error' ? 'record' : kind, schema, namespace);
    const primitive = PRIMITIVES.find((own) => own === kind);
    return primitive ? () => newType(primitive, schema) : this.read(kind, namespace);
  }

  link(): void {
    for (const link of this.#links) link();
  }

  #lookUp(name: string, namespace: string): AvroType {
    const primitive = PRIMITIVES.find((own) => own === name);
    if (primitive) return newType(primitive);
    const found = this.#named.get(qualified(name, namespace)) ?? this.#named.get(name);
    if (!found) throw new Error(`the type ${quote(name)} is not defined`);
    return found.type;
  }

  #withMembers(type: AvroType, schemas: readonly unknown[], namespace: string): () => AvroType {
    const members = schemas.map((member) => this.read(member, namespace));
    this.#links.push(() => {
      for (const member of members) type.members.push(member());
      if (type.kind === 'union' && type.members.some(({ kind }) => kind === 'union'))
        throw new Error('a union has a union as a branch');
    });
    return () => type;
  }

  #define(kind: 'record' | 'enum' | 'fixed', schema: Json, outer: string): () => AvroType {
    // Java's libraries need a name. Some of JavaScript's write files without.
    const own = requireName(schema.name ?? kind, `the name of a ${kind}`);
    const name = qualified(own, typeof schema.namespace === 'string' ? schema.namespace : outer);
    const earlier = this.#named.get(name);
    if (earlier && toJson(earlier.schema) !== toJson(schema)) throw new Error(`${name} is defined twice`);
    if (earlier) return () => earlier.type;
    const type = newType(kind, schema, name);
    if (schema.name !== undefined) this.#named.set(name, { type, schema });
    if (kind === 'record') this.#addFields(type, schema.fields, name.slice(0, Math.max(0, name.lastIndexOf('.'))));
    return () => type;
  }

  #addFields(record: AvroType, fields: unknown, namespace: string): void {
    if (!Array.isArray(fields) || !fields.every(isRecord))
      throw new Error(`the fields of ${record.name} must be a list of objects`);
    const names = new Set<string>();
    for (const field of fields) {
      const name = requireName(field.name, `the name of a field of ${record.name}`);
      if (names.has(name)) throw new Error(`${record.name} has two fields named ${quote(name)}`);
      names.add(name);
      const aliases = requireNames(field.aliases ?? [], 'aliases');
      const type = this.read(field.type, namespace);
      this.#links.push(() => record.fields.push({ name, aliases, type: type(), default: field.default }));
    }
  }
}

/**
 * Resolves a schema. `references` are the schemas that define the named types that this one uses.
 *
 * Decoding needs neither valid names nor defaults, and Java checks neither in a writer's schema, so nor does this.
 * That rules out avsc, whose checks cannot be turned off.
 */
export function parseAvroSchema(text: string, where: string, references: readonly string[] = []): AvroType {
  for (const { length } of [text, ...references]) enforceLimit(RECORD_LIMITS.avroSchemaLength, length, where);
  try {
    const parser = new SchemaParser();
    for (const reference of references) parser.read(parseExactJson(reference), '');
    const root = parser.read(parseExactJson(text), '');
    parser.link();
    return root();
  } catch (error) {
    throw new ScorelineError('BAD_FILE', `${where} is not a valid Avro schema: ${messageOf(error).slice(0, 200)}`);
  }
}

export const AVRO = {
  type: 'AVRO',
  compile: ({ text, references }, where) =>
    parseAvroSchema(
      text,
      where,
      references.map((reference) => reference.text),
    ),
} satisfies SchemaFormat<AvroType>;
