import { join } from 'node:path';
import { messageOf, pause } from '../../../libs/core/index.ts';
import { parseStreamSpec, storeStream, streamDocuments } from '../../../libs/engine/index.ts';
import { publishModel } from '../../../libs/models/index.ts';
import { DEFAULT_ALIAS } from '../../../libs/registry/index.ts';
import { readSpec } from '../../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../../libs/training/index.ts';
import type { ScorerService } from '../../scorer/service.ts';
import type { Service } from '../service.ts';
import { EXAMPLES, streamNameOf } from './example.ts';
import type { Feed } from './feed.ts';

const BATCH_EVERY_MS = 1500;
const POLL_MS = 100;

/** Trains the model and stores the stream, unless an earlier run has. The user's changes to either are kept. */
export async function installExample(
  { registry, dataDir, logger }: Service,
  { example, connectors }: Feed,
): Promise<void> {
  const model = `${example.name}@${DEFAULT_ALIAS}`;
  await example.writeData(dataDir);
  if (!(await registry.find(model))) {
    const { value: spec } = await readSpec(join(EXAMPLES, `${example.name}.yaml`), pipelineSpecSchema);
    const trained = await fitSpec(spec, { baseDir: dataDir });
    const { version } = await publishModel(registry, spec.name, trained.model, { alias: DEFAULT_ALIAS });
    logger.info({}, `Trained ${spec.name}/${version} on ${example.describe(trained.model.details)}`);
  }
  const name = streamNameOf(example);
  const stored = await streamDocuments(registry).get(name);
  if (!stored || parseStreamSpec(stored.value.spec).source.type !== connectors.source.type)
    await storeStream(registry, { name, model, ...example.stream, ...connectors }, false);
}

/** Sends a batch now and then, until the service stops. */
export async function feedExample({ signal, logger, dataDir }: Service, feed: Feed): Promise<void> {
  for await (const records of feed.example.batches(dataDir)) {
    if (signal.aborted) return;
    await feed.send(records).catch((error: unknown) => logger.warn({}, `Cannot feed the example: ${messageOf(error)}`));
    await pause(BATCH_EVERY_MS, signal);
  }
}

/** Waits for the first prediction, since a stream on a topic that has had no record warns of a misspelt name. */
export async function echoExample(
  { signal, dataDir }: Service,
  { example, echo }: Feed,
  scorer: ScorerService,
): Promise<void> {
  if (!echo) return;
  const hasPredicted = (): boolean =>
    scorer.stats().some(({ stream, counters }) => stream === streamNameOf(example) && counters.records.out > 0);
  while (!signal.aborted && !hasPredicted()) await pause(POLL_MS, signal);
  scorer.add({ value: parseStreamSpec(echo), baseDir: dataDir });
}
