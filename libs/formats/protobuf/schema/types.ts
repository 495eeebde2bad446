import type { LogicalType } from '../../shared/values/logical-types.ts';

/** The wire types: how a value's end is found. */
export const VARINT = 0;
export const FIXED_64 = 1;
export const LENGTH = 2;
export const START_GROUP = 3;
export const END_GROUP = 4;
export const FIXED_32 = 5;

export const WIRE_TYPES = {
  double: FIXED_64,
  float: FIXED_32,
  int32: VARINT,
  int64: VARINT,
  uint32: VARINT,
  uint64: VARINT,
  sint32: VARINT,
  sint64: VARINT,
  fixed32: FIXED_32,
  fixed64: FIXED_64,
  sfixed32: FIXED_32,
  sfixed64: FIXED_64,
  bool: VARINT,
  string: LENGTH,
  bytes: LENGTH,
  enum: VARINT,
  message: LENGTH,
} as const;

export type Kind = keyof typeof WIRE_TYPES;

/** An `implicit` field is not written when it is zero, so a reader cannot tell that it was never set. */
export type Presence = 'implicit' | 'explicit' | 'required';

export interface EnumType {
  readonly name: string;
  /** Of several names for one number, the first. */
  readonly names: ReadonlyMap<number, string>;
  readonly numbers: ReadonlyMap<string, number>;
}

/** Every kind of field has the same members, so that the hot loops see one shape. */
export interface Field {
  readonly name: string;
  /** Its `json_name`, unless that is only its name in camelCase. */
  readonly jsonName: string | undefined;
  readonly number: number;
  /** Its place in its message's `fields`. */
  readonly position: number;
  readonly kind: Kind;
  /** Of one value. The values of a repeated field may also be packed under one length. */
  readonly wire: number;
  readonly repeated: boolean;
  readonly presence: Presence;
  /** The number of its oneof within the message, or -1. */
  readonly oneof: number;
  /** What a singular field holds when it is not written: its zero, its declared default, or null. Bytes are base64. */
  readonly fallback: number | bigint | string | null;
  readonly message: MessageType | undefined;
  readonly enum: EnumType | undefined;
  readonly logical: LogicalType | undefined;
}

/** A message, with the names of its fields' types resolved. */
export interface MessageType {
  /** In full, with its package. */
  readonly name: string;
  /** In the order of their declaration. */
  readonly fields: Field[];
  /** A map is a repeated field of messages like this one, whose two fields are the key and the value. */
  readonly mapEntry: boolean;
}

export const isMap = (field: Field): boolean => field.repeated && field.message?.mapEntry === true;

export const isInteger = (kind: Kind): boolean => kind.includes('int') || kind.includes('fixed');

/** A bigint only where a double cannot hold the value exactly. */
export const narrowed = (value: bigint): number | bigint =>
  Number.isSafeInteger(Number(value)) ? Number(value) : value;
