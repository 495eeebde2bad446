import { type Defer, messageOf, pause, ScorelineError, withCleanup } from '../../libs/core/index.ts';
import { nameKey, Verdicts } from '../../libs/frame/index.ts';
import type { Model } from '../../libs/ml/index.ts';
import type { LiveAccuracy } from '../../libs/monitor/index.ts';
import { type Positions, positionsAfter, type SourceBatch } from '../../libs/stream/index.ts';
import { type EndContext, openSource } from './ends.ts';
import type { PartialStreamSpec } from './spec/stream.ts';

type LabelsSpec = NonNullable<PartialStreamSpec['labels']>;

/** Small, so that reading labels never holds up scoring for long. */
const BATCH_RECORDS = 2000;
const RETRY_MS = 5000;

/** The data's own name for the label, before any indexer or Rename. */
export function labelColumnOf({ labelCol }: LabelsSpec, { pipeline }: Model): string {
  const trained = pipeline.predictor?.labelCol;
  const sources = trained === undefined ? [] : pipeline.compile([trained], 'score', []).reads;
  const [only] = sources.length === 1 ? sources : [];
  if (labelCol ?? only) return labelCol ?? only.name;
  throw new ScorelineError('BAD_SPEC', "labels needs labelCol, since the model's label is not one column of its data");
}

/**
 * Feeds true outcomes to the join until the signal is raised. Every replica reads them all, since a label's partition
 * says nothing of where its prediction was made. No position is stored, and no failure here stops the stream.
 */
export async function feedLabels(
  spec: LabelsSpec,
  labelCol: string,
  accuracy: LiveAccuracy,
  context: EndContext,
  signal: AbortSignal,
): Promise<void> {
  const key = nameKey(spec.on) === '_id' ? 'id' : spec.on;
  const fields = [{ name: key }, { name: labelCol }];
  let positions: Positions = {};

  const read = async (defer: Defer): Promise<void> => {
    const source = await openSource(spec.source, context);
    defer(() => source.close());
    await source.open({ once: false, resumeFrom: positions });
    const next = (): Promise<SourceBatch | undefined> => source.next({ maxRecords: BATCH_RECORDS, signal });
    for (let batch = await next(); batch; batch = await next()) {
      const verdicts = new Verdicts(batch.length);
      const frame = batch.length > 0 ? await batch.decode(fields, verdicts) : undefined;
      if (frame) accuracy.labels(frame.column(key), frame.column(labelCol), verdicts);
      await source.commit(batch, async () => {});
      positions = positionsAfter(positions, batch);
      await pause(0);
    }
  };

  while (!signal.aborted) {
    await withCleanup(read).catch((error: unknown) =>
      context.logger.warn({}, `Cannot read the labels: ${messageOf(error)}`),
    );
    await pause(RETRY_MS, signal);
  }
}
