import type { ScalarType } from '../../frame/index.ts';
import type { LogicalType } from '../shared/values/logical-types.ts';

export const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'string', 'bytes'] as const;

/** An Avro type, with names resolved. Every kind has the same members, so that the hot loops see one shape. */
export interface AvroType {
  readonly kind: (typeof PRIMITIVES)[number] | 'fixed' | 'enum' | 'array' | 'map' | 'union' | 'record';
  /** The full name of a record, an enum or a fixed. For any other type, its kind. */
  readonly name: string;
  /** Only ever one that suits the kind. */
  readonly logical: LogicalType | undefined;
  /** The logical type is not one of Avro's own, and comes from `connect.name`. */
  readonly fromConnect: boolean;
  /** The most digits in a decimal. */
  readonly precision: number;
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
  /** As in the schema's JSON, and unchecked. Undefined if there is none. */
  readonly default: unknown;
}

/** For a timestamp type, how many of its units make a millisecond. */
export function ticksOf({ logical }: AvroType): number | undefined {
  return logical?.kind === 'timestamp' ? logical.ticks : undefined;
}

export function branchesOf(type: AvroType): readonly AvroType[] {
  return type.kind === 'union' ? type.members : [type];
}

/** The records that a value of this type can be. A record that stands for a decimal is a number. */
export function recordsOf(type: AvroType): AvroType[] {
  return branchesOf(type).filter(({ kind, logical }) => kind === 'record' && !logical);
}

/** The names of a record's fields, or of those of every record in a union. */
export function fieldNames(type: AvroType): string[] {
  return [...new Set(recordsOf(type).flatMap(({ fields }) => fields.map(({ name }) => name)))];
}

/** The type of the column that holds values of this type, unless they are nested. */
export function scalarTypeOf({ kind, logical }: AvroType): ScalarType | undefined {
  if (logical) return logical.kind === 'date' || logical.kind === 'timestamp' ? logical.kind : 'double';
  if (kind === 'int' || kind === 'long') return 'long';
  if (kind === 'float' || kind === 'double') return 'double';
  if (kind === 'string' || kind === 'enum' || kind === 'bytes' || kind === 'fixed') return 'string';
  return kind === 'boolean' ? kind : undefined;
}

/** A type for a message, as in `null or array of double`. */
export function describeType(type: AvroType): string {
  if (type.kind === 'union') return type.members.map(describeType).join(' or ');
  if (type.kind === 'array' || type.kind === 'map') return `${type.kind} of ${describeType(type.members[0])}`;
  if (type.logical?.kind === 'decimal') return `decimal(${type.precision}, ${type.logical.scale})`;
  return type.logical?.kind ?? (type.name === type.kind ? type.kind : `${type.kind} ${type.name}`);
}
