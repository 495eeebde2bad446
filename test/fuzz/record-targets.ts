import { deepStrictEqual } from 'node:assert';
import type { Random } from '../../libs/core/index.ts';
import { bareAvroDecoder } from '../../libs/formats/avro/decode.ts';
import { createDecoder, parseAvroSchema, type RecordDecoder } from '../../libs/formats/index.ts';
import { rowAt, slicesOf, toRows, Verdicts } from '../../libs/frame/index.ts';
import { mutateBytes, mutateText, mutateValue, pick } from './mutate.ts';
import { AVRO_SCHEMA, avroRecords, EVENTS, FIELD_LISTS } from './seeds.ts';
import { type FuzzTarget, throwInternal } from './target.ts';

export async function decode(decoder: RecordDecoder, messages: Buffer[], fields) {
  const verdicts = new Verdicts(messages.length);
  const frame = await decoder.decode(slicesOf(messages), fields, verdicts);
  throwInternal(verdicts);
  return { rows: toRows(frame), frame, verdicts };
}

/** A damaged record, between two sound ones. It may fail, but they may not. */
export const recordTarget = (
  open: () => RecordDecoder | Promise<RecordDecoder>,
  seeds: () => Buffer[],
  mutate: (seed: Buffer, random: Random) => Buffer,
): FuzzTarget => ({
  cases: 200,
  async prepare() {
    const [decoder, records] = [await open(), seeds()];
    return async (random) => {
      const [fields, sound] = [pick(FIELD_LISTS, random), pick(records, random)];
      const { frame, verdicts } = await decode(decoder, [sound, mutate(pick(records, random), random), sound], fields);
      const alone = await decode(decoder, [sound], fields);
      for (const row of [0, 2]) deepStrictEqual(verdicts.failure(row), alone.verdicts.failure(0));
      deepStrictEqual(rowAt(frame, 2), rowAt(frame, 0));
    };
  },
});

const asTextOrBytes = (seed: Buffer, random: Random) =>
  random.below(2) ? mutateBytes(seed, random) : Buffer.from(mutateText(String(seed), random, ['true', '\\u12', '""']));

const avroDecoder = (schema: string) => bareAvroDecoder(parseAvroSchema(schema, 'The schema'));
const AVRO_TYPES = ['null', 'int', 'long', 'float', 'bytes', 'fixed', 'array', 'map', 'record', 'error', 'Event'];

export const targets = {
  'JSON records': recordTarget(
    () => createDecoder({ format: 'json' }),
    () => EVENTS.map((record) => Buffer.from(JSON.stringify(record))),
    asTextOrBytes,
  ),

  'CSV records': recordTarget(
    () => createDecoder({ format: 'csv', columns: ['id', 'size', 'name', 'flag', 'day', 'time'] }),
    () => ['1,2.5,"a ""b""",true,2024-01-31,2024-01-31 10:00:00', '2,,é,false,,'].map((line) => Buffer.from(line)),
    asTextOrBytes,
  ),

  'Avro records': recordTarget(() => avroDecoder(JSON.stringify(AVRO_SCHEMA)), avroRecords, mutateBytes),

  'Avro schemas': {
    cases: 200,
    prepare() {
      const records = avroRecords();
      return (random) => {
        const schema = random.below(2)
          ? JSON.stringify(mutateValue(AVRO_SCHEMA, random))
          : mutateText(JSON.stringify(AVRO_SCHEMA), random, AVRO_TYPES);
        return decode(avroDecoder(schema), records, pick(FIELD_LISTS, random));
      };
    },
  } satisfies FuzzTarget,
};
