import type { SourceBatch } from '../../connectors/index.ts';
import { Frame, type Output, scoreColumns, type Verdicts } from '../../frame/index.ts';
import type { Processed } from '../loop.ts';
import type { Query } from '../query.ts';
import type { PartialStreamSpec } from '../spec/stream.ts';
import { canaryObstacle } from './canary.ts';
import type { StreamColumns } from './columns.ts';
import type { Follower, Serving } from './follower.ts';
import { type Reading, Readings } from './readings.ts';
import { type Scored, scoreAll, scoreSplit } from './score.ts';

export interface StreamProcessed extends Processed {
  readonly readings: Readings;
  /** Absent in a stream with no model. */
  readonly scored?: Scored;
  readonly scoreMs: number;
}

export interface ProcessorParts {
  readonly spec: PartialStreamSpec;
  readonly query: Query;
  readonly columns: StreamColumns;
  readonly main?: Follower;
  readonly canary?: Follower;
}

async function readPlain(readings: Readings, { fields, envelope }: StreamColumns): Promise<Reading> {
  const reading = await readings.read(fields);
  if (envelope.length === 0) return reading;
  return { ...reading, frame: reading.frame.with((await readings.read(envelope)).frame.columns) };
}

function score(readings: Readings, main: Serving, { spec, canary }: ProcessorParts): Promise<Scored> {
  if (!canary || !spec.canary) return scoreAll(readings, main);
  // The main model may have been forced into another shape since the canary was checked.
  const fits = !canaryObstacle(main.signature, canary.current.signature, spec.canary.force);
  return fits ? scoreSplit(readings, main, canary.current, spec.canary.percent) : scoreAll(readings, main);
}

/** Decodes a batch, applies the model if there is one, and then the query. */
export async function processBatch(batch: SourceBatch, parts: ProcessorParts): Promise<StreamProcessed> {
  const { query, columns } = parts;
  const main = parts.main?.current;
  const start = performance.now();
  const readings = new Readings(batch);
  const finish = (frame: Frame, output: Output, verdicts: Verdicts, scored?: Scored): StreamProcessed => {
    const results = query.apply(batch, frame, output, verdicts);
    return { verdicts, results, readings, scored, scoreMs: performance.now() - start - readings.decodeMs };
  };

  if (!main) {
    const { frame, verdicts } = await readPlain(readings, columns);
    return finish(frame, { shape: 'flat', ids: batch.ids, values: columns.passed(frame) }, verdicts);
  }
  const scored = await score(readings, main, parts);
  const { output } = scored;
  const record = query.star ? (await readings.read(undefined)).frame : new Frame(batch.length);
  const frame = record.with([...output.values.columns, ...scoreColumns(output)]);
  const shown = { ...output, values: output.values.select(columns.shown(main.signature)) };
  // The model's own verdicts stay as they are, so that a `where` does not look like drift.
  return finish(frame, shown, scored.verdicts.copy(), scored);
}
