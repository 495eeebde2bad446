import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import avsc from 'avsc';
import {
  denseVector,
  fromRows,
  numberColumn,
  sequentialIds,
  sliceAt,
  slicesOf,
  textColumn,
  toRows,
  Verdicts,
} from '../../../libs/frame/index.ts';
import { scratch } from '../../support/index.ts';

/** Each message as its row, or as the code that it failed with. */
export async function decodeWith(decoder, messages, fields?) {
  const verdicts = new Verdicts(messages.length);
  const frame = await decoder.decode(slicesOf(messages), fields, verdicts);
  return toRows(frame).map((row, index) => verdicts.failure(index)?.code ?? row);
}

export async function encodeWith(encoder, output) {
  const messages = await encoder.encode(output);
  return Array.from(messages.starts, (_, row) => messages.failures?.get(row)?.code ?? sliceAt(messages, row));
}

export const flat = (values) => ({ shape: 'flat', ids: sequentialIds('', 0, values.length), values });

export function predictions(kept) {
  const { length } = kept;
  const positive = Float64Array.from(kept, (_, row) => (row + 1) / 8);
  return {
    shape: 'prediction',
    ids: sequentialIds('events:0:', 99, length),
    models: { versions: [{ name: 'churn', version: 2 }], versionOf: new Int32Array(length) },
    prediction: numberColumn(kept.map(() => 0)),
    predictedLabel: textColumn(kept.map(() => 'stays')),
    probability: denseVector('probability', length, [positive.map((p) => 1 - p), positive]),
    values: fromRows(kept),
  };
}

export const avroRecord = (fields, name = 'Event') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});

const BIGINT = avsc.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: (value) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint',
  compare: (a, b) => Number(a - b),
});

/** avsc as the oracle, with longs as bigints, since its own are not exact. */
export function oracle(schema) {
  return avsc.Type.forSchema(schema, { typeHook: (part) => ((part?.type ?? part) === 'long' ? BIGINT : undefined) });
}

export function schemaFile(schema) {
  const path = join(scratch(), 'event.avsc');
  writeFileSync(path, JSON.stringify(schema));
  return path;
}
