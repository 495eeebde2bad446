import { mkdir, readdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ScorelineError } from '../core/index.ts';
import { csvHeader, csvLines, encodeJson, readData } from '../formats/index.ts';
import { type Frame, rowRange, sequentialIds } from '../frame/index.ts';
import { enrichForTraining, fitStages, LookupCounts, leadingCleaning, withEventTimes } from '../ml/index.ts';
import type { TrainContext } from './context.ts';
import type { PipelineSpec } from './spec.ts';
import { rowLocator, splitOf } from './split.ts';
import { openLookups } from './tables.ts';

export interface PrepareOptions {
  readonly out: string;
  readonly split?: 'train' | 'test';
  readonly files: number;
  readonly keep?: readonly string[];
  readonly as: 'csv' | 'jsonl';
}

const ROWS_PER_WRITE = 20_000;

function* textOf(frame: Frame, format: PrepareOptions['as']): Generator<string | Buffer> {
  if (format === 'csv') yield `${csvHeader(frame.names)}\n`;
  for (let start = 0; start < frame.length; start += ROWS_PER_WRITE) {
    const values = frame.slice(start, start + ROWS_PER_WRITE);
    yield format === 'csv'
      ? `${csvLines(values).join('\n')}\n`
      : encodeJson({ shape: 'flat', ids: sequentialIds('', 0, values.length), values }, '\n').bytes;
  }
}

async function cleanedRows(spec: PipelineSpec, { split, keep }: PrepareOptions, context: TrainContext): Promise<Frame> {
  if (!spec.data) throw new ScorelineError('BAD_SPEC', 'The spec has no data. Add data.path, or give --data');
  const all = withEventTimes(spec.stages, (await readData(spec.data, context)).frame);
  const { stages, tables } = await openLookups(spec, all, context);
  const options = { tables, locateStage: context.locateStage, locateRow: rowLocator(spec) };
  const rows = split ? splitOf({ ...spec, stages }, all, options).rows[split] : rowRange(0, all.length);
  const cleaning = leadingCleaning(stages);
  const counts = new LookupCounts();
  const { frame: enriched } = enrichForTraining(cleaning, all, rows, { ...options, onLookup: counts.add });
  counts.report(context);
  const { frame } = fitStages(cleaning, split ? enriched.take(rows) : enriched, {
    ...options,
    warn: context.warn,
    locateRow: (row) => options.locateRow(rows[row]),
  });
  return keep ? frame.select(keep) : frame;
}

/** Writes the rows as the cleaning stages at the head of the pipeline leave them. */
export async function prepareFiles(
  spec: PipelineSpec,
  options: PrepareOptions,
  context: TrainContext,
): Promise<{ rows: number; files: string[] }> {
  const frame = await cleanedRows(spec, options, context);
  const { out, split, as } = options;
  const count = Math.max(1, Math.min(options.files, frame.length));
  const stem = `${spec.name}${split ? `-${split}` : ''}-`;
  const names = Array.from({ length: count }, (_, index) => `${stem}${String(index + 1).padStart(5, '0')}.${as}`);
  await mkdir(out, { recursive: true });

  // Files left by an earlier run that wrote more would be mistaken for this run's.
  const stale = (await readdir(out)).filter(
    (name) => name.startsWith(stem) && /^\d{5}\.(csv|jsonl)$/.test(name.slice(stem.length)) && !names.includes(name),
  );
  if (stale.length > 0)
    throw new ScorelineError(
      'CONFLICT',
      `${out} holds ${stale[0]} from an earlier run. Remove those files, or choose another --out`,
    );

  for (const [index, name] of names.entries()) {
    const part = frame.slice(
      Math.floor((index * frame.length) / count),
      Math.floor(((index + 1) * frame.length) / count),
    );
    // Hidden until it is whole, since a stream may be watching the folder.
    await writeFile(join(out, `.${name}`), textOf(part, as));
    await rename(join(out, `.${name}`), join(out, name));
  }
  return { rows: frame.length, files: names.map((name) => join(out, name)) };
}
