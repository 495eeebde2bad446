import { KafkaProducer } from '../../libs/connectors/index.ts';
import { counted, pause, ScorelineError, withCleanup } from '../../libs/core/index.ts';
import { createEncoder, type DataSet, describeMalformed, openData } from '../../libs/formats/index.ts';
import {
  type ByteSlices,
  type Frame,
  sequentialIds,
  slicesOf,
  toJson,
  Verdicts,
  valueAt,
} from '../../libs/frame/index.ts';
import { kafkaSettings } from '../../libs/kafka/index.ts';
import { createLogger } from '../../libs/process/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { type OutputFlags, reporting } from './output.ts';
import { shutdownSignal } from './shutdown.ts';

interface Flags extends OutputFlags {
  readonly brokers: string;
  readonly topic: string;
  readonly rate?: number;
  readonly key?: string;
  readonly repeat: number;
  readonly as: 'json' | 'csv' | 'avro' | 'protobuf';
  readonly schemaFile?: string;
  readonly message?: string;
  readonly schemaVersion?: number | 'latest';
}

const MAX_BATCH_ROWS = 10_000;
/** Under --rate, records go out in this many small bursts a second. */
const BURSTS_PER_SECOND = 20;

function keysIn(frame: Frame, name: string): ByteSlices {
  const column = frame.column(name);
  const values = Array.from({ length: frame.length }, (_, row) => valueAt(column, row));
  return slicesOf(values.map((value) => (value === null || typeof value === 'string' ? value : toJson(value))));
}

async function* framesOf(data: DataSet, { rate, repeat }: Flags): AsyncGenerator<Frame> {
  const maxRows = Math.min(MAX_BATCH_ROWS, Math.ceil((rate ?? Number.POSITIVE_INFINITY) / BURSTS_PER_SECOND));
  for (let pass = 0; pass < repeat; pass++) {
    for await (const batch of data.batches({ maxRows })) {
      const verdicts = new Verdicts(batch.length);
      const frame = await batch.decode(undefined, verdicts);
      if (verdicts.live > 0) yield verdicts.live < frame.length ? frame.take(verdicts.liveRows()) : frame;
    }
  }
}

export function produceCommand(path: string, flags: Flags): Promise<void> {
  const { topic, rate, key, as: format, schemaFile, message, schemaVersion } = flags;
  const signal = shutdownSignal();
  return reporting(flags, (reporter) =>
    withCleanup(async (defer) => {
      const data = await openData(
        { path, mode: 'failFast', ...(await dataOptionsOf(flags)) },
        { warn: reporter.warn, progress: reporter.progress },
      );
      const logger = createLogger('text');
      const encoder = await createEncoder({ format, schemaFile, message, schemaVersion }, { topic, logger });
      const producer = new KafkaProducer({ topic }, { settings: kafkaSettings(flags.brokers), logger });
      defer(() => producer.close());
      await producer.open();

      const start = performance.now();
      let records = 0;
      for await (const values of framesOf(data, flags)) {
        if (rate) await pause(Math.max(0, start + (1000 * records) / rate - performance.now()), signal);
        if (signal.aborted) break;
        const messages = await encoder.encode({ shape: 'flat', ids: sequentialIds('', 0, values.length), values });
        for (const [row, { code, message }] of messages.failures ?? [])
          throw new ScorelineError(
            code,
            `Record ${records + row + 1}: ${message}. ${counted(records, 'record was', 'records were')} written.`,
          );
        await producer.send(messages, key === undefined ? undefined : keysIn(values, key));
        records += values.length;
      }
      const malformed = describeMalformed(data);
      if (malformed) reporter.warn(malformed);
      return { json: { topic, records }, text: `Wrote ${counted(records, 'record')} to ${topic}.` };
    }),
  );
}
