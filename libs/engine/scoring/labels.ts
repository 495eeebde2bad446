import {
  type EndContext,
  openSource,
  type Positions,
  positionsAfter,
  type SourceBatch,
} from '../../connectors/index.ts';
import { type Defer, messageOf, pause, quote, ScorelineError, withCleanup } from '../../core/index.ts';
import { nameKey, rowRange, Verdicts } from '../../frame/index.ts';
import type { Model } from '../../ml/index.ts';
import type { LiveAccuracy } from '../../monitor/index.ts';
import { durationMs } from '../../spec/index.ts';
import type { PartialStreamSpec } from '../spec/stream.ts';

type LabelsSpec = NonNullable<PartialStreamSpec['labels']>;

/** Small, so that reading labels never holds up scoring for long. */
const BATCH_RECORDS = 2000;
const RETRY_MS = 5000;

/** After one of these, a label that is present still means what it did before. */
const KEEP_MEANING = ['Rename', 'StringIndexer', 'FillNull', 'Imputer'];

/**
 * The data's own name for the label, before any indexer or Rename. A computed label has none: to compare a fare with a
 * prediction of its logarithm would give an error that means nothing.
 */
export function labelColumnOf({ labelCol }: Pick<LabelsSpec, 'labelCol'>, { pipeline }: Model): string {
  if (labelCol !== undefined) return labelCol;
  const refusal = (reason: string) => new ScorelineError('BAD_SPEC', `labels needs labelCol, since ${reason}`);
  const { predictor, stages, wirings } = pipeline;
  if (predictor?.labelCol === undefined) throw refusal('the model does not name a label');
  let column = predictor.labelCol;
  for (let index = predictor.index - 1; index >= 0; index--) {
    const made = wirings[index].derives.find(({ output }) => nameKey(output) === nameKey(column));
    if (!made) continue;
    const { type } = stages[index];
    if (!KEEP_MEANING.includes(type))
      throw refusal(`the model's ${type} computes ${quote(column)}. Name a column that holds that value`);
    [column] = made.from;
  }
  return column;
}

/** The rows of a batch that were produced at or after a time, or that do not say when. */
function rowsSince({ length, timestamps }: SourceBatch, time: number): Int32Array {
  return rowRange(0, length).filter((row) => !timestamps || timestamps[row] < 0 || timestamps[row] >= time);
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
  // With no stored position a topic is read from its start, and all its history would crowd out the labels that count.
  const oldest = Date.now() - durationMs(spec.window);
  let positions: Positions = {};

  const read = async (defer: Defer): Promise<void> => {
    const source = await openSource(spec.source, context);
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
