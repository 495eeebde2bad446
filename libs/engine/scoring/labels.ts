import {
  type ConnectorContext,
  type Positions,
  positionsAfter,
  type Source,
  type SourceBatch,
  sourceOf,
} from '../../connectors/index.ts';
import { type Defer, messageOf, pause, quote, ScorelineError, withCleanup } from '../../core/index.ts';
import { nameKey, rowRange, Verdicts } from '../../frame/index.ts';
import { type Model, traceLabel } from '../../ml/index.ts';
import type { LiveAccuracy } from '../../monitor/index.ts';
import { durationMs } from '../../spec/index.ts';
import type { PartialStreamSpec } from '../spec/keys.ts';

type LabelsSpec = NonNullable<PartialStreamSpec['labels']>;

/** Small, so that reading labels never holds up scoring for long. */
const BATCH_RECORDS = 2000;
const RETRY_MS = 5000;

/**
 * The data's own name for the label, before any indexer or Rename. A computed label has no such name: to compare a fare with a
 * prediction of its logarithm would give an error that means nothing.
 */
export function labelColumnOf({ labelCol }: Pick<LabelsSpec, 'labelCol'>, { pipeline }: Model): string {
  if (labelCol !== undefined) return labelCol;
  const refusal = (reason: string): ScorelineError =>
    new ScorelineError('BAD_SPEC', `labels needs labelCol, since ${reason}`);
  const origin = traceLabel(pipeline);
  if (!origin) throw refusal('the model does not name a label');
  const { column, computedBy } = origin;
  if (computedBy !== undefined)
    throw refusal(`the model's ${computedBy} computes ${quote(column)}. Name a column that holds that value`);
  return column;
}

/** The rows of a batch that were produced at or after a time, or that do not say when. */
function rowsSince({ length, timestamps }: SourceBatch, time: number): Int32Array {
  return rowRange(0, length).filter((row) => !timestamps || timestamps[row] < 0 || timestamps[row] >= time);
}

/** Tells the source that the batch is done with. It was opened with `resumeFrom`, so it stores nothing. */
async function acknowledge(source: Source, batch: SourceBatch): Promise<void> {
  const commit = source.beginCommit?.(batch);
  await commit?.finish([]).finally(() => commit.release?.());
}

/**
 * Feeds true outcomes to the join until the signal is aborted. Every replica reads them all, since a label's partition
 * says nothing of where its prediction was made. No position is stored, and no failure here stops the stream.
 */
export async function feedLabels(
  spec: LabelsSpec,
  labelCol: string,
  accuracy: LiveAccuracy,
  context: ConnectorContext,
  signal: AbortSignal,
): Promise<void> {
  const key = nameKey(spec.on) === '_id' ? 'id' : spec.on;
  const fields = [{ name: key }, { name: labelCol }];
  // With no stored position a topic is read from its start, and all its history would crowd out the labels that count.
  const oldest = Date.now() - durationMs(spec.window);
  let positions: Positions = {};

  const read = async (defer: Defer): Promise<void> => {
    const source = await sourceOf(spec.source).connector.create(spec.source, context);
    defer(() => source.close());
    await source.open({ once: false, resumeFrom: positions });
    const next = (): Promise<SourceBatch | undefined> => source.next({ maxRecords: BATCH_RECORDS, signal });
    for (let batch = await next(); batch; batch = await next()) {
      const rows = rowsSince(batch, oldest);
      if (rows.length > 0) {
        const verdicts = new Verdicts(batch.length);
        const frame = (await batch.decode(fields, verdicts)).take(rows);
        accuracy.labels(frame.column(key), frame.column(labelCol), verdicts.take(rows));
      }
      await acknowledge(source, batch);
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
