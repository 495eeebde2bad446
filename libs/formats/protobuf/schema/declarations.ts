import type { Presence } from './types.ts';

/** What a .proto file says, whether it came as text or as a descriptor. Names of types are not yet resolved. */
export interface FileDeclaration {
  readonly package: string;
  readonly imports: readonly string[];
  readonly messages: readonly MessageDeclaration[];
  readonly enums: readonly EnumDeclaration[];
}

export interface MessageDeclaration {
  readonly name: string;
  readonly fields: readonly FieldDeclaration[];
  /** In the order that Confluent's message indexes count them. */
  readonly messages: readonly MessageDeclaration[];
  readonly enums: readonly EnumDeclaration[];
  readonly mapEntry: boolean;
}

export interface EnumDeclaration {
  readonly name: string;
  readonly values: readonly (readonly [name: string, number: number])[];
}

export interface FieldDeclaration {
  readonly name: string;
  readonly number: number;
  /** A scalar's name, or a message's or an enum's as it is written. `map<K, V>` has the message of its entries. */
  readonly type: string | MessageDeclaration;
  readonly repeated?: boolean;
  readonly presence: Presence;
  /** A message is written between two tags, as a group, and not after its length. */
  readonly delimited?: boolean;
  readonly oneof?: string;
  readonly jsonName?: string;
  readonly default?: string;
  /** The `params` of its `confluent.field_meta`. */
  readonly params?: ReadonlyMap<string, string>;
}
