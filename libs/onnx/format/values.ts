import { enforceLimit } from '../../core/index.ts';
import { ONNX_LIMITS } from '../limits.ts';
import { Fields, fieldsNumbered, lastBytes, lastInteger } from './protobuf.ts';
import { ATTRIBUTE, ELEMENT_TYPES, TENSOR } from './schema.ts';

/** Integers and texts are all that is read of a model's constants: its classes, categories and indexes. */
export type Constants = readonly (bigint | string)[];

function constantsIn(message: Buffer, integers: readonly number[], texts: readonly number[]): Constants {
  const found: (bigint | string)[] = [];
  const add = (value: bigint | string): void => enforceLimit(ONNX_LIMITS.values, found.push(value), 'A constant');
  for (const field = new Fields(message); field.next(); ) {
    if (texts.includes(field.number)) add(field.text);
    else if (integers.includes(field.number)) for (const value of field.integers) add(value);
  }
  return found;
}

/** Empty unless the tensor holds texts, or integers of 32 or 64 bits. */
export function tensorConstants(tensor: Buffer): Constants {
  const type = ELEMENT_TYPES[lastInteger(tensor, TENSOR.type) ?? 0];
  if (type !== 'int32' && type !== 'int64' && type !== 'string') return [];
  const raw = lastBytes(tensor, TENSOR.raw);
  if (!raw) return constantsIn(tensor, [TENSOR.int32s, TENSOR.int64s], [TENSOR.texts]);
  const length = Math.floor(raw.length / (type === 'int32' ? 4 : 8));
  enforceLimit(ONNX_LIMITS.values, length, 'A constant');
  return Array.from({ length }, (_, at) =>
    type === 'int32' ? BigInt(raw.readInt32LE(4 * at)) : raw.readBigInt64LE(8 * at),
  );
}

/** One of a node's attributes. It is decoded when asked for, since most are weights that only the runtime needs. */
export class Attribute {
  readonly #message: Buffer;

  constructor(message: Buffer) {
    this.#message = message;
  }

  get float(): number | undefined {
    let found: number | undefined;
    for (const field of fieldsNumbered(this.#message, ATTRIBUTE.float)) found = field.float;
    return found;
  }

  /** Its one value, its list, or its tensor's values. */
  get constants(): Constants {
    const tensor = lastBytes(this.#message, ATTRIBUTE.tensor);
    if (tensor) return tensorConstants(tensor);
    return constantsIn(this.#message, [ATTRIBUTE.integer, ATTRIBUTE.integers], [ATTRIBUTE.text, ATTRIBUTE.texts]);
  }

  /** Whether its list of integers, which may be very long, has any but zeros. */
  get hasNonZero(): boolean {
    for (const field of fieldsNumbered(this.#message, ATTRIBUTE.integers))
      for (const value of field.integers) if (value !== 0n) return true;
    return false;
  }
}
