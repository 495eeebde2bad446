import { quote, ScorelineError, suggest } from '../../../core/index.ts';
import { connectType, type LogicalType } from '../../shared/values/logical-types.ts';
import { builtInFiles, isBuiltIn } from './built-in.ts';
import type { EnumDeclaration, FieldDeclaration, FileDeclaration, MessageDeclaration } from './declarations.ts';
import {
  type EnumType,
  type Field,
  isInteger,
  type Kind,
  type MessageType,
  narrowed,
  START_GROUP,
  WIRE_TYPES,
} from './types.ts';

const MAX_FIELD_NUMBER = 2 ** 29 - 1;
const SCALARS = new Map(
  (Object.keys(WIRE_TYPES) as Kind[])
    .filter((kind) => kind !== 'enum' && kind !== 'message')
    .map((kind) => [kind as string, kind]),
);

const within = (scope: string, name: string): string => (scope === '' ? name : `${scope}.${name}`);
const outside = (scope: string): string => scope.slice(0, Math.max(0, scope.lastIndexOf('.')));

const camelCase = (name: string): string => name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());

/** A file with its imports. A message's types are resolved when it is asked for, so an import that only options use may be missing. */
export class ProtoSchema {
  readonly file: FileDeclaration;
  readonly where: string;
  readonly #missing: readonly string[];
  /** By full name. A package is null. */
  readonly #symbols = new Map<string, MessageDeclaration | EnumDeclaration | null>();
  readonly #names = new Map<MessageDeclaration, string>();
  readonly #messages = new Map<MessageDeclaration, MessageType>();
  readonly #enums = new Map<EnumDeclaration, EnumType>();

  /** `imports` has the files that `file` imports, directly or not, by path. */
  constructor(file: FileDeclaration, imports: ReadonlyMap<string, FileDeclaration>, where: string) {
    this.file = file;
    this.where = where;
    const files = [...imports.values(), file];
    this.#missing = files.flatMap((one) => one.imports).filter((path) => !imports.has(path) && !isBuiltIn(path));
    // The built-in types come last and win, since their readers rely on their fields.
    for (const one of [...files, ...builtInFiles()]) {
      for (let name = one.package; name !== ''; name = outside(name)) this.#symbols.set(name, null);
      this.#declare(one.package, one);
    }
  }

  /** The message of this name, with or without its package. With no name, the file's only top-level message. */
  find(name: string | undefined): MessageType {
    const { messages, package: scope } = this.file;
    if (name === undefined && messages.length === 1) return this.typeOf(messages[0]);
    const found = name && (this.#symbols.get(within(scope, name)) ?? this.#symbols.get(name.replace(/^\./, '')));
    if (found && 'fields' in found) return this.typeOf(found);
    const names = messages.map((message) => message.name);
    if (names.length === 0) throw new ScorelineError('BAD_FILE', `${this.where} declares no message`);
    throw new ScorelineError(
      'BAD_SPEC',
      name === undefined
        ? `${this.where} declares several messages. Set message to one of: ${names.slice(0, 12).join(', ')}`
        : `${this.where} has no message ${quote(name)}. ${suggest(name.split('.').at(-1) ?? name, names)}`,
    );
  }

  /** Confluent's message indexes: the message's place in the file, then within each message around it. */
  indexesOf(type: MessageType): number[] {
    const search = (messages: readonly MessageDeclaration[]): number[] | undefined => {
      for (const [index, message] of messages.entries()) {
        const rest = this.#names.get(message) === type.name ? [] : search(message.messages);
        if (rest) return [index, ...rest];
      }
      return undefined;
    };
    const indexes = search(this.file.messages);
    if (indexes) return indexes;
    throw new ScorelineError('BAD_SPEC', `${this.where} imports ${type.name}. Name a message that it declares itself.`);
  }

  typeOf(declaration: MessageDeclaration): MessageType {
    return this.#messages.get(declaration) ?? this.#link(declaration);
  }

  #declare(scope: string, { messages, enums }: Pick<FileDeclaration, 'messages' | 'enums'>): void {
    for (const one of enums) this.#symbols.set(within(scope, one.name), one);
    for (const message of messages) {
      const name = within(scope, message.name);
      this.#symbols.set(name, message);
      this.#names.set(message, name);
      this.#declare(name, message);
    }
  }

  /** A queue and not recursion: messages may contain each other, and in chains of any length. */
  #link(root: MessageDeclaration): MessageType {
    const queue = new Map<MessageDeclaration, MessageType>();
    const enqueue = (declaration: MessageDeclaration, scope: string): MessageType => {
      const type = this.#messages.get(declaration) ?? queue.get(declaration);
      if (type) return type;
      const name = this.#names.get(declaration) ?? within(scope, declaration.name);
      const added = { name, fields: [], mapEntry: declaration.mapEntry };
      queue.set(declaration, added);
      return added;
    };
    const linked = enqueue(root, '');
    for (const [{ fields }, type] of queue) {
      const oneofs = new Map<string, number>();
      for (const field of fields) {
        if (field.oneof !== undefined && !oneofs.has(field.oneof)) oneofs.set(field.oneof, oneofs.size);
        const target = typeof field.type === 'string' ? this.#resolve(field.type, type.name) : field.type;
        const resolved =
          typeof target === 'string' ? target : 'fields' in target ? enqueue(target, type.name) : this.#enumOf(target);
        type.fields.push(fieldOf(field, resolved, type, oneofs.get(field.oneof as string) ?? -1));
      }
      this.#check(type);
    }
    for (const [declaration, type] of queue) this.#messages.set(declaration, type);
    return linked;
  }

  /** As protoc does: the first part of the name is sought from the innermost scope outwards, and the rest inside it. */
  #resolve(name: string, from: string): Kind | MessageDeclaration | EnumDeclaration {
    const [first] = name.split('.', 1);
    const isInScope = (scope: string): boolean =>
      first === name ? Boolean(this.#symbols.get(within(scope, first))) : this.#symbols.has(within(scope, first));
    let scope = first === '' ? '' : from;
    while (scope !== '' && !isInScope(scope)) scope = outside(scope);
    const found = SCALARS.get(name) ?? this.#symbols.get(within(scope, name.replace(/^\./, '')));
    if (found) return found;
    const cause =
      this.#missing.length > 0
        ? ` These imports were not found: ${[...new Set(this.#missing)].slice(0, 12).join(', ')}`
        : '';
    throw new ScorelineError(
      'BAD_FILE',
      `${this.where}: ${from} uses the type ${quote(name)}, which is not declared.${cause}`,
    );
  }

  #enumOf(declaration: EnumDeclaration): EnumType {
    const { name, values } = declaration;
    const type = this.#enums.get(declaration) ?? {
      name,
      names: new Map(values.toReversed().map(([symbol, number]) => [number, symbol])),
      numbers: new Map(values),
    };
    this.#enums.set(declaration, type);
    return type;
  }

  #check({ name, fields, mapEntry }: MessageType): void {
    const numbers = fields.map(({ number }) => number);
    const problem =
      new Set(numbers).size < numbers.length || numbers.some((number) => number < 1 || number > MAX_FIELD_NUMBER)
        ? `needs field numbers that differ, from 1 to ${MAX_FIELD_NUMBER}`
        : mapEntry && (numbers.join() !== '1,2' || fields.some((field) => field.repeated) || fields[0].message)
          ? "is a map's entry, and must have just a key and a value"
          : undefined;
    if (problem) throw new ScorelineError('BAD_FILE', `${this.where}: ${name} ${problem}`);
  }
}

function fieldOf(
  declared: FieldDeclaration,
  type: Kind | MessageType | EnumType,
  parent: MessageType,
  oneof: number,
): Field {
  const message = typeof type === 'object' && 'fields' in type ? type : undefined;
  const enumType = typeof type === 'object' && 'names' in type ? type : undefined;
  const kind = typeof type === 'string' ? type : message ? 'message' : 'enum';
  // An entry of a map always has a key and a value, whatever the syntax.
  const presence = parent.mapEntry ? 'implicit' : declared.presence;
  const delimited = message && declared.delimited && !message.mapEntry && !parent.mapEntry;
  return {
    name: declared.name,
    jsonName: declared.jsonName === camelCase(declared.name) ? undefined : declared.jsonName,
    number: declared.number,
    position: parent.fields.length,
    kind,
    wire: delimited ? START_GROUP : WIRE_TYPES[kind],
    repeated: declared.repeated ?? false,
    presence: message && presence === 'implicit' ? 'explicit' : presence,
    oneof,
    fallback: message || oneof >= 0 ? null : fallbackOf(kind, enumType, declared.default, presence === 'implicit'),
    message,
    enum: enumType,
    logical: logicalTypeOf(declared),
  };
}

/** As in Spark's `from_protobuf`, a field that can be unset is then null, unless it declares a default. */
function fallbackOf(
  kind: Kind,
  enumType: EnumType | undefined,
  text: string | undefined,
  implicit: boolean,
): Field['fallback'] {
  if (text === undefined) return !implicit ? null : kind === 'string' || kind === 'bytes' ? '' : 0;
  if (kind === 'string') return text;
  if (kind === 'bytes') return Buffer.from(text, 'latin1').toString('base64');
  if (kind === 'bool') return Number(text === 'true');
  if (enumType) return enumType.numbers.get(text) ?? null;
  const [, sign, digits] = /^(-?)(\d+|0x[\da-f]+)$/i.exec(text) ?? [];
  if (isInteger(kind)) return digits ? narrowed(sign ? -BigInt(digits) : BigInt(digits)) : null;
  const value = Number(text.replace(/inf$/, 'Infinity'));
  return kind === 'float' ? Math.fround(value) : value;
}

function logicalTypeOf({ params }: FieldDeclaration): LogicalType | undefined {
  return params && connectType(params.get('connect_name') ?? params.get('connect.name'), params.get('scale'));
}
