import type { Failure } from '../../libs/core/index.ts';
import { type DataSet, type FileBatch, memoryBudget, requireMemory } from '../../libs/formats/index.ts';
import { concatFrames, type Frame, Verdicts } from '../../libs/frame/index.ts';
import {
  type BoundPipeline,
  type EnrichContext,
  type EvaluateOptions,
  type Evaluation,
  Evaluator,
  evaluateAsync,
  type Model,
  type Sessions,
  withTables,
} from '../../libs/ml/index.ts';
import { withSessions } from '../../libs/runtimes/index.ts';

export interface Measured {
  readonly evaluation: Evaluation;
  /** The rows that could not be scored, and the first one's place and error. */
  readonly failed: number;
  readonly first?: string;
}

type Observer = EvaluateOptions['observe'];

function located({ file }: Pick<FileBatch, 'file'>, place: string, { message }: Failure): string {
  return message.startsWith(file.name) ? message : `${place}: ${message}`;
}

async function batchByBatch(
  model: BoundPipeline,
  data: DataSet,
  sessions: Sessions,
  observe: Observer,
): Promise<Measured> {
  const evaluator = new Evaluator(model);
  let [failed, offset] = [0, 0];
  let first: string | undefined;
  for await (const batch of data.batches()) {
    const verdicts = new Verdicts(batch.length);
    const frame = await batch.decode(evaluator.reads, verdicts);
    evaluator.add(await evaluator.infer(frame, verdicts, sessions), verdicts, (scored) =>
      observe?.(scored, (row) => offset + row),
    );
    offset += batch.length;
    failed += verdicts.failed;
    for (const [row, failure] of verdicts.failures().slice(0, 1)) first ??= located(batch, batch.place(row), failure);
  }
  return { evaluation: evaluator.result(), failed, first };
}

/** Windows take the rows in the order of ORDER BY, as in training, so all of them must be in memory. */
async function asWhole(model: BoundPipeline, data: DataSet, sessions: Sessions, observe: Observer): Promise<Measured> {
  const { reads } = new Evaluator(model);
  // The columns are held twice while the batches are joined.
  const width = 2 * reads.length + model.pipeline.passes.flatMap(({ pass }) => pass.supplies).length;
  const parts: (Pick<FileBatch, 'file' | 'start'> & { offset: number; frame: Frame; verdicts: Verdicts })[] = [];
  let length = 0;
  for await (const batch of data.batches()) {
    const { file, start } = batch;
    const verdicts = new Verdicts(batch.length);
    parts.push({ file, start, offset: length, frame: await batch.decode(reads, verdicts), verdicts });
    length += batch.length;
    requireMemory(data.options.path, length, width, memoryBudget());
  }
  if (length === 0) return { evaluation: { rows: 0, metrics: {} }, failed: 0 };

  const verdicts = new Verdicts(length);
  for (const part of parts) verdicts.adopt(part.verdicts, (row) => part.offset + row);
  const whole = concatFrames(parts.map(({ frame }) => frame));
  const { evaluation, failures } = await evaluateAsync(model, whole, sessions, { verdicts, observe });
  const [row, failure] = failures[0] ?? [];
  const part = parts.findLast(({ offset }) => offset <= row);
  const first = part && located(part, `${part.file.name}, row ${part.start + row - part.offset + 1}`, failure);
  return { evaluation, failed: failures.length, first };
}

/** `observe` sees the rows that are measured, with their places in the whole data set. */
export function evaluateFiles(
  model: Model,
  data: DataSet,
  lookups: EnrichContext = {},
  observe?: Observer,
): Promise<Measured> {
  return withSessions((sessions) =>
    (model.windows ? asWhole : batchByBatch)(withTables(model, lookups), data, sessions, observe),
  );
}
