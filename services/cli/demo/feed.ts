import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { KafkaProducer } from '../../../libs/connectors/index.ts';
import type { StreamSpecInput } from '../../../libs/engine/index.ts';
import { type Row, slicesOf, toJson } from '../../../libs/frame/index.ts';
import { kafkaSettings } from '../../../libs/kafka/index.ts';
import type { Service } from '../service.ts';
import type { Example } from './example.ts';

/** Older files are removed, so that the folder does not grow for as long as `dev` runs. They outlast a snapshot of history. */
const FILES_KEPT = 500;

/** How an example's records reach its stream. */
export interface Feed {
  readonly example: Example;
  readonly connectors: Pick<StreamSpecInput, 'source' | 'sink' | 'sinks' | 'labels'>;
  /** A second stream, which prints what the first one writes. */
  readonly echo?: StreamSpecInput;
  send(records: readonly Row[]): Promise<void>;
  close(): Promise<void>;
}

/** Each record carries its true outcome, so the input doubles as the source of labels. */
const withLabels = (source: StreamSpecInput['source'], { id }: Example) => ({ source, labels: { source, on: id } });

export async function folderFeed({ dataDir }: Service, example: Example): Promise<Feed> {
  const folder = join(dataDir, `${example.name}-incoming`);
  if (!example.keepsHistory) await rm(folder, { recursive: true, force: true });
  await mkdir(folder, { recursive: true });
  const written = (await readdir(folder)).sort();
  const source = { type: 'file', path: basename(folder), settle: '0ms' } as const;
  return {
    example,
    connectors: { ...withLabels(source, example), sink: { type: 'console', ...example.shown } },
    async send(records) {
      const name = `${Date.now().toString(36)}.jsonl`;
      await writeFile(join(folder, `.${name}`), records.map((record) => `${toJson(record)}\n`).join(''));
      await rename(join(folder, `.${name}`), join(folder, name));
      if (written.push(name) > FILES_KEPT) await rm(join(folder, written.splice(0, 1)[0]), { force: true });
    },
    close: async () => {},
  };
}

export async function kafkaFeed({ brokers, logger }: Service, example: Example): Promise<Feed> {
  const [input, output] = [example.name, example.outputTopic].map((topic) => ({ type: 'kafka', topic }) as const);
  const producer = new KafkaProducer(input, { settings: kafkaSettings(brokers), logger });
  await producer.open().catch(async (error: unknown) => {
    await producer.close();
    throw error;
  });
  const [sink, topic] = [{ ...output, ...example.shown }, example.scoresTopic];
  return {
    example,
    connectors: { ...withLabels(input, example), ...(topic ? { sinks: [{ type: 'kafka', topic }, sink] } : { sink }) },
    echo: { name: `${example.name}-echo`, source: output, sink: { type: 'console' } },
    send: (records) =>
      producer.send(slicesOf(records.map(toJson)), slicesOf(records.map((record) => String(record[example.key])))),
    close: () => producer.close(),
  };
}
