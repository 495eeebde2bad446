import { isRecord } from '../../frame/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import { ByteWriter } from '../shared/records/byte-writer.ts';
import { writeBytes, writeFloat, writeLong } from './primitives.ts';
import type { AvroType } from './types.ts';

/** Java's parser takes these texts as the default of a float or a double. */
const NOT_FINITE: readonly unknown[] = ['NaN', 'Infinity', '-Infinity'];

/** A field's default as bytes, or undefined if it is not of the field's type. It may be of any branch of a union. */
export function encodeDefault(root: AvroType, rootValue: unknown): Buffer | undefined {
  const out = new ByteWriter(64);
  // A record's default can be made of its fields' defaults, and so of itself.
  let budget = RECORD_LIMITS.avroValues.max;

  function write(type: AvroType, value: unknown, depth: number): boolean {
    if (depth > RECORD_LIMITS.depth.max || budget-- < 0) return false;
    switch (type.kind) {
      case 'union':
        return type.members.some((branch, position) => {
          const start = out.at;
          writeLong(out, position);
          if (write(branch, value, depth)) return true;
          out.at = start;
          return false;
        });
      case 'record':
        return (
          isRecord(value) &&
          type.fields.every((field) =>
            write(field.type, Object.hasOwn(value, field.name) ? value[field.name] : field.default, depth + 1),
          )
        );
      case 'array':
      case 'map': {
        if (type.kind === 'array' ? !Array.isArray(value) : !isRecord(value)) return false;
        const entries = Object.entries(value as object);
        if (entries.length > 0) writeLong(out, entries.length);
        for (const [key, item] of entries) {
          if (type.kind === 'map') writeBytes(out, Buffer.from(key));
          if (!write(type.members[0], item, depth + 1)) return false;
        }
        writeLong(out, 0);
        return true;
      }
      default:
        return writeScalar(out, type, value);
    }
  }
  return write(root, rootValue, 0) ? out.bytes.subarray(0, out.at) : undefined;
}

function writeScalar(out: ByteWriter, { kind, symbols, size }: AvroType, value: unknown): boolean {
  const isNumber = typeof value === 'number' || typeof value === 'bigint';
  if (kind === 'boolean' && typeof value === 'boolean') writeLong(out, -value);
  else if ((kind === 'float' || kind === 'double') && (isNumber || NOT_FINITE.includes(value)))
    writeFloat(out, kind, Number(value));
  else if ((kind === 'int' || kind === 'long') && isNumber && fitsBits(value, kind === 'int' ? 32 : 64))
    writeLong(out, value);
  else if (typeof value !== 'string') return kind === 'null' && value === null;
  else if (kind === 'string' || kind === 'bytes')
    writeBytes(out, Buffer.from(value, kind === 'bytes' ? 'latin1' : 'utf8'));
  else if (kind === 'fixed' && value.length === size) writeBytes(out, Buffer.from(value, 'latin1'), false);
  else if (kind === 'enum' && symbols.includes(value)) writeLong(out, symbols.indexOf(value));
  else return false;
  return true;
}

function fitsBits(value: number | bigint, bits: number): boolean {
  return Number.isInteger(Number(value)) && BigInt.asIntN(bits, BigInt(value)) === BigInt(value);
}
