import {
  type Column,
  columnFromValues,
  isRecord,
  nearKey,
  type TextColumn,
  textAt,
  Verdicts,
} from '../../frame/index.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import type { ByteWriter } from '../shared/records/byte-writer.ts';
import { overLimit, RecordFault } from '../shared/records/fault.ts';
import { canHold, columnWriter, doesNotFit, type RowWriter } from './column-writer.ts';
import { encodeDefault } from './defaults.ts';
import { parseExactJson } from './exact-json.ts';
import { writeBytes, writeLong } from './primitives.ts';
import { type AvroField, type AvroType, branchesOf } from './types.ts';

/** One value as a column of its own type. */
export function cellColumn(value: unknown): Column {
  return columnFromValues({ name: '' }, [value], new Verdicts(1));
}

/**
 * Writes a `json` column, whose values are nested or of mixed types. Each value takes the branch that suits it,
 * and a nested one that suits none is written as its JSON text.
 */
export function nestedWriter(type: AvroType, name: string, column: TextColumn, verdicts: Verdicts): RowWriter {
  const asText = columnWriter(type, name, column, verdicts);
  const takesText = canHold(type, 'json');
  return (out, row) => {
    const value = parseExactJson(textAt(column, row) ?? 'null');
    const start = out.at;
    try {
      writeValue(out, type, name, value, 1);
    } catch (error) {
      if (!(error instanceof RecordFault)) throw error;
      out.at = start;
      if (takesText && typeof value === 'object' && value !== null) asText(out, row);
      else verdicts.fail(row, error.code, error.message);
    }
  };
}

/** The key of an object that a field is written from. */
function keyFor(field: AvroField, value: object): string | undefined {
  if (Object.hasOwn(value, field.name)) return field.name;
  const names = [field.name, ...field.aliases].map(nearKey);
  const [key, another] = Object.keys(value).filter((own) => names.includes(nearKey(own)));
  return another === undefined ? key : undefined;
}

/** The branch for a list or an object, or -1. Of several records, the one that takes the most of the object's keys. */
function nestedBranch(type: AvroType, value: object): number {
  const fits = branchesOf(type).map(({ kind, fields, logical }) => {
    if (Array.isArray(value)) return kind === 'array' ? 0 : -1;
    if (kind !== 'record' || logical) return kind === 'map' ? 0 : -1;
    const given = fields.filter((field) => keyFor(field, value) !== undefined);
    return fields.every((field) => field.default !== undefined || given.includes(field)) ? given.length : -1;
  });
  const best = Math.max(-1, ...fits);
  return best < 0 ? -1 : fits.indexOf(best);
}

function writeValue(out: ByteWriter, declared: AvroType, name: string, value: unknown, depth: number): void {
  if (depth > RECORD_LIMITS.depth.max) throw overLimit(RECORD_LIMITS.depth);
  const branch = typeof value === 'object' && value !== null ? nestedBranch(declared, value) : -1;
  if (branch < 0) {
    writeCell(out, declared, name, value);
    return;
  }
  if (declared.kind === 'union') writeLong(out, branch);
  const type = branchesOf(declared)[branch];
  if (type.kind === 'record' && isRecord(value)) {
    for (const field of type.fields) {
      const key = keyFor(field, value);
      const bytes = key === undefined && encodeDefault(field.type, field.default);
      if (bytes) writeBytes(out, bytes, false);
      else if (key === undefined) throw new RecordFault(doesNotFit(name, value, declared), 'WRONG_TYPE');
      else writeValue(out, field.type, `${name}.${key}`, value[key], depth + 1);
    }
    return;
  }
  const entries = Object.entries(value as object);
  if (entries.length > 0) writeLong(out, entries.length);
  for (const [key, item] of entries) {
    if (type.kind === 'map') writeBytes(out, Buffer.from(key));
    writeValue(out, type.members[0], `${name}.${key}`, item, depth + 1);
  }
  writeLong(out, 0);
}

/** A value inside another is written by the same rules as a column. */
function writeCell(out: ByteWriter, type: AvroType, name: string, value: unknown): void {
  const verdict = new Verdicts(1);
  columnWriter(type, name, cellColumn(value), verdict)(out, 0);
  const failure = verdict.failure(0);
  if (failure) throw new RecordFault(failure.message, failure.code);
}
