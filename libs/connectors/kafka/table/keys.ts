import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import { type CodecContext, createDecoder, type RecordHeaders } from '../../../formats/index.ts';
import { type ByteSlices, sliceAt, slicesOf, type TableShape, tableKeys, Verdicts } from '../../../frame/index.ts';

export const keyFormat = z
  .enum(['text', 'integer', 'json', 'avro', 'protobuf'])
  .default('text')
  .describe(
    "How a record's key is written. `integer` is 4 or 8 bytes, as in Java. A compound key is a `json`, `avro` or `protobuf` record.",
  );

/** Gives each record's key in the table, or null where it has none that can be read. */
export type KeyReader = (keys: ByteSlices, headers?: RecordHeaders) => Promise<(string | null)[]>;

const eachKey = <T>(keys: ByteSlices, read: (key: Buffer | null) => T): T[] =>
  Array.from(keys.starts, (_, row) => read(sliceAt(keys, row)));

/** A zero byte shows a binary key, which as text would match nothing. */
function textKey(key: Buffer | null): string | null {
  return key && isUtf8(key) && !key.includes(0) ? key.toString() : null;
}

function integerKey(key: Buffer | null): string | null {
  if (key?.length === 4) return String(key.readInt32BE());
  return key?.length === 8 ? String(key.readBigInt64BE()) : null;
}

/** A JSON key of one column may be its bare value. */
function asRecords(keys: ByteSlices, column: string): ByteSlices {
  const wrap = (text: string): string => (/^\s*\{/.test(text) ? text : `{${JSON.stringify(column)}:${text}}`);
  return slicesOf(eachKey(keys, (key) => wrap(key?.toString() ?? 'null')));
}

export async function createKeyReader(
  format: z.output<typeof keyFormat>,
  { name, key }: TableShape,
  context: CodecContext,
  subject?: string,
): Promise<KeyReader> {
  if (format === 'text' || format === 'integer') {
    if (key.length === 1) return async (keys) => eachKey(keys, format === 'text' ? textKey : integerKey);
    const advice = `Set keyFormat to json, avro or protobuf, for keys with the fields ${key.map((own) => quote(own.name)).join(', ')}`;
    throw new ScorelineError('BAD_SPEC', `The table ${quote(name)} has a compound key. ${advice}`);
  }
  const decoder = await createDecoder({ format, subject }, { ...context, part: 'key' });
  const fields = key.map((own) => ({ name: own.name }));
  return async (keys, headers) => {
    const verdicts = new Verdicts(keys.starts.length);
    const records = format === 'json' && key.length === 1 ? asRecords(keys, key[0].name) : keys;
    const frame = await decoder.decode(records, fields, verdicts, headers);
    return tableKeys(fields.map((own) => frame.column(own.name))).map((own, row) =>
      verdicts.isLive(row) ? own : null,
    );
  };
}
