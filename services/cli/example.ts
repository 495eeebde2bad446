import { existsSync } from 'node:fs';
import { copyFile, mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { KafkaProducer } from '../../libs/connectors/index.ts';
import { formatNumber, messageOf, pause, Random } from '../../libs/core/index.ts';
import { parseStreamSpec, type StreamSpecInput, storeStream, streamDocuments } from '../../libs/engine/index.ts';
import { readData } from '../../libs/formats/index.ts';
import { type Row, slicesOf, toJson, toRows } from '../../libs/frame/index.ts';
import { kafkaSettings } from '../../libs/kafka/index.ts';
import { publishModel } from '../../libs/models/index.ts';
import { PACKAGE_ROOT } from '../../libs/process/index.ts';
import { DEFAULT_ALIAS } from '../../libs/registry/index.ts';
import { readSpec } from '../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../libs/training/index.ts';
import type { ScorerService } from '../scorer/service.ts';
import type { Service } from './service.ts';

const EXAMPLES = join(PACKAGE_ROOT, 'examples');
const STREAM = { name: 'penguins-live', model: 'penguins@champion', keep: ['tag'] };
const RECORDS_PER_BATCH = 5;
const BATCH_EVERY_MS = 1500;
const POLL_MS = 100;
/** Older files are removed, so that the folder does not grow for as long as `dev` runs. */
const FILES_KEPT = 200;

/** How the example's records reach its stream. */
export interface Feed {
  readonly connectors: Pick<StreamSpecInput, 'source' | 'sink' | 'labels'>;
  /** A second stream, which prints what the first one writes. */
  readonly echo?: StreamSpecInput;
  send(records: readonly Row[]): Promise<void>;
  close(): Promise<void>;
}

/** Each record carries its true species, so the input doubles as the source of labels. */
const withLabels = (source: StreamSpecInput['source']) => ({ source, labels: { source, on: 'tag' } });

export async function folderFeed({ dataDir }: Service): Promise<Feed> {
  const folder = join(dataDir, 'penguins-incoming');
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder);
  const written: string[] = [];
  return {
    connectors: { ...withLabels({ type: 'file', path: basename(folder), settle: '0ms' }), sink: { type: 'console' } },
    async send(records) {
      const name = `${Date.now().toString(36)}.jsonl`;
      await writeFile(join(folder, `.${name}`), records.map((record) => `${toJson(record)}\n`).join(''));
      await rename(join(folder, `.${name}`), join(folder, name));
      if (written.push(name) > FILES_KEPT) await rm(join(folder, written.splice(0, 1)[0]), { force: true });
    },
    close: async () => {},
  };
}

export async function kafkaFeed({ brokers, logger }: Service): Promise<Feed> {
  const [input, output] = [
    { type: 'kafka', topic: 'penguins' },
    { type: 'kafka', topic: 'penguin-species' },
  ] as const;
  const producer = new KafkaProducer(input, { settings: kafkaSettings(brokers), logger });
  await producer.open().catch(async (error: unknown) => {
    await producer.close();
    throw error;
  });
  return {
    connectors: { ...withLabels(input), sink: output },
    echo: { name: 'penguins-echo', source: output, sink: { type: 'console' } },
    send: (records) => producer.send(slicesOf(records.map(toJson)), slicesOf(records.map(({ tag }) => String(tag)))),
    close: () => producer.close(),
  };
}

/** Trains the model and stores the stream, unless an earlier run has. The user's changes to either are kept. */
export async function installExample({ registry, dataDir, logger }: Service, { connectors }: Feed): Promise<void> {
  if (!existsSync(join(dataDir, 'penguins.csv')))
    await copyFile(join(EXAMPLES, 'penguins.csv'), join(dataDir, 'penguins.csv'));
  if (!(await registry.find(STREAM.model))) {
    const { value: spec, baseDir } = await readSpec(join(EXAMPLES, 'penguins.yaml'), pipelineSpecSchema);
    const { model } = await fitSpec(spec, { baseDir });
    const { version } = await publishModel(registry, spec.name, model, { alias: DEFAULT_ALIAS });
    const { rows, evaluation } = model.details;
    const accuracy = formatNumber(evaluation?.metrics.accuracy ?? 0);
    logger.info(
      {},
      `Trained penguins/${version} on ${rows?.train} Palmer penguins. Accuracy on ${rows?.test} others: ${accuracy}`,
    );
  }
  const stored = await streamDocuments(registry).get(STREAM.name);
  if (!stored || parseStreamSpec(stored.value.spec).source.type !== connectors.source.type)
    await storeStream(registry, { ...STREAM, ...connectors }, false);
}

/** Sends a few of the penguins at a time, each under a new tag, until the service stops. */
export async function feedExample({ signal, logger }: Service, feed: Feed): Promise<void> {
  const penguins = toRows((await readData({ path: join(EXAMPLES, 'penguins.csv') })).frame);
  const random = new Random(Date.now());
  let tag = random.below(900) * 1000;
  while (!signal.aborted) {
    const records = Array.from({ length: RECORDS_PER_BATCH }, () => ({
      ...penguins[random.below(penguins.length)],
      tag: ++tag,
    }));
    await feed.send(records).catch((error: unknown) => logger.warn({}, `Cannot feed the example: ${messageOf(error)}`));
    await pause(BATCH_EVERY_MS, signal);
  }
}

/** Waits for the first prediction, since a stream on a topic that has had no record warns of a misspelt name. */
export async function echoExample({ signal, dataDir }: Service, { echo }: Feed, scorer: ScorerService): Promise<void> {
  if (!echo) return;
  const hasPredicted = (): boolean =>
    scorer.stats().some(({ stream, counters }) => stream === STREAM.name && counters.records.out > 0);
  while (!signal.aborted && !hasPredicted()) await pause(POLL_MS, signal);
  scorer.add({ value: parseStreamSpec(echo), baseDir: dataDir });
}
