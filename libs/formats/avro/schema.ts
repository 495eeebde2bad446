import { createRequire } from 'node:module';
import type { Schema, Type } from 'avsc';
import { enforceLimit, messageOf, ScorelineError } from '../../core/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import type { SchemaFormat } from '../shared/schema-registry/writer-schemas.ts';

type Kind = 'null' | 'boolean' | 'int' | 'long' | 'float' | 'double' | 'string' | 'bytes';

/** An Avro type, with names resolved. Every kind has the same members, so that the hot loops see one shape. */
export interface AvroType {
  readonly kind: Kind | 'fixed' | 'enum' | 'array' | 'map' | 'union' | 'record';
  readonly logical: string | undefined;
  readonly scale: number;
  readonly size: number;
  readonly symbols: readonly string[];
  /** A union's branches, or the one type of an array's or a map's items. */
  readonly members: AvroType[];
  readonly fields: AvroField[];
}

export interface AvroField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly type: AvroType;
  readonly encodedDefault: Buffer | undefined;
}

interface Annotation {
  readonly logicalType: string;
  readonly scale?: number;
}

/** The members of all of avsc's type classes together. */
type AnyType = Type & {
  readonly size?: number;
  readonly symbols?: string[];
  readonly types?: Type[];
  readonly itemsType?: Type;
  readonly valuesType?: Type;
  readonly fields?: { name: string; aliases: string[]; type: Type; defaultValue(): unknown }[];
};

/**
 * Checks and resolves a schema with avsc. `references` are the schemas that define the named types that this one uses.
 *
 * The bytes themselves are read and written by this folder, straight to and from columns. avsc's own reader trusts an
 * array's count, so four corrupt bytes can exhaust the process, and it corrupts longs beyond 2^52.
 */
export function parseAvroSchema(text: string, where: string, references: readonly string[] = []): AvroType {
  enforceLimit(RECORD_LIMITS.avroSchemaLength, text.length, where);
  const avsc: typeof import('avsc') = createRequire(import.meta.url)('avsc');
  const annotations = new Map<Type, Annotation>();
  const typeHook = (schema: unknown, options: object): Type | undefined => {
    if (typeof schema !== 'object' || schema === null || !('logicalType' in schema)) return undefined;
    const { logicalType: _, ...underlying } = schema;
    const type = avsc.Type.forSchema(underlying as Schema, options);
    annotations.set(type, schema as Annotation);
    return type;
  };
  try {
    const options = { typeHook, registry: {} };
    for (const reference of references) avsc.Type.forSchema(JSON.parse(reference), options);
    return convert(avsc.Type.forSchema(JSON.parse(text), options), annotations, new Map());
  } catch (error) {
    throw new ScorelineError('BAD_FILE', `${where} is not a valid Avro schema: ${messageOf(error).slice(0, 200)}`);
  }
}

export const AVRO: SchemaFormat<AvroType> = {
  type: 'AVRO',
  compile: ({ text, references }, where) =>
    parseAvroSchema(
      text,
      where,
      references.map((reference) => reference.text),
    ),
};

/** avsc lets through any value that would be a name once turned into text, and does not look at aliases. */
function requireNames(names: unknown, what: string): string[] {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names;
  throw new Error(`${what} must be names in quotes, not ${JSON.stringify(names)}`);
}

function convert(source: AnyType, annotations: Map<Type, Annotation>, done: Map<Type, AvroType>): AvroType {
  const known = done.get(source);
  if (known) return known;
  const kind = source.typeName.split(':')[0];
  const type: AvroType = {
    kind: (kind === 'error' ? 'record' : kind) as AvroType['kind'],
    logical: annotations.get(source)?.logicalType,
    scale: Math.min(1000, Math.max(0, Math.trunc(Number(annotations.get(source)?.scale) || 0))),
    size: source.size ?? 0,
    symbols: requireNames(source.symbols ?? [], 'symbols'),
    members: [],
    fields: [],
  };
  // Registered before its parts are converted, since a record may contain itself.
  done.set(source, type);
  for (const member of source.types ?? [source.itemsType, source.valuesType]) {
    if (member) type.members.push(convert(member, annotations, done));
  }
  for (const field of source.fields ?? []) {
    const encodedDefault = field.defaultValue();
    type.fields.push({
      name: requireNames([field.name], 'fields')[0],
      aliases: requireNames(field.aliases, 'aliases'),
      type: convert(field.type, annotations, done),
      encodedDefault: encodedDefault === undefined ? undefined : field.type.toBuffer(encodedDefault),
    });
  }
  return type;
}

const TICKS_PER_MILLISECOND = new Map(
  Object.entries({ millis: 1, micros: 1e3, nanos: 1e6 }).flatMap(([unit, ticks]): [string, number][] => [
    [`timestamp-${unit}`, ticks],
    [`local-timestamp-${unit}`, ticks],
  ]),
);

/** For a timestamp type, how many of its units make a millisecond. */
export function ticksOf(type: AvroType): number | undefined {
  return type.logical === undefined ? undefined : TICKS_PER_MILLISECOND.get(type.logical);
}

export function branchesOf(type: AvroType): readonly AvroType[] {
  return type.kind === 'union' ? type.members : [type];
}
