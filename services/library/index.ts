import { resolve } from 'node:path';
import type { z } from 'zod';
import type { DeadLetterSink, Sink as InnerSink } from '../../libs/connectors/index.ts';
import { QueueSource } from '../../libs/connectors/index.ts';
import { ScorelineError, withCleanup } from '../../libs/core/index.ts';
import { partialStreamSchema, Stream } from '../../libs/engine/index.ts';
import { dataSchema, readData as readFiles } from '../../libs/formats/index.ts';
import { fromRows, toRows, Verdicts } from '../../libs/frame/index.ts';
import { importModel as importFile, typesSchema } from '../../libs/importers/index.ts';
import { columnsToTrain, Model as FittedModel } from '../../libs/ml/index.ts';
import { totalsOf } from '../../libs/monitor/index.ts';
import { createLogger } from '../../libs/process/index.ts';
import { openRegistry as openStore } from '../../libs/registry/index.ts';
import { selfChecked } from '../../libs/runtimes/index.ts';
import { checkSpec, parseSpec } from '../../libs/spec/index.ts';
import { fitFrame, fitSpec, pipelineSpecSchema } from '../../libs/training/index.ts';
import { modelHandle, registryHandle, unwrapRegistry } from './handles.ts';
import type { Model, Queue, Registry, Row, Spec, StreamOptions, StreamTotals } from './types.ts';

export { ScorelineError } from '../../libs/core/index.ts';
export type * from './types.ts';

const defaultRegistry = (): string => process.env.SCORELINE_REGISTRY || '.scoreline';

function validated<T>(spec: Spec, schema: z.ZodType<T>): T {
  return typeof spec === 'string' ? parseSpec(spec, schema).value : checkSpec(spec, schema);
}

/** Every row of a file, a folder or a glob. `options` are the keys of a spec's `data`. */
export async function readData(path: string, options: Readonly<Record<string, unknown>> = {}): Promise<Row[]> {
  return toRows((await readFiles(checkSpec({ ...options, path }, dataSchema, 'options'))).frame);
}

/** Trains a pipeline spec on `rows`, or else on its own `data`. */
export async function fit(spec: Spec, options: { rows?: readonly object[]; baseDir?: string } = {}): Promise<Model> {
  const pipeline = validated(spec, pipelineSpecSchema);
  const { rows, baseDir } = options;
  if (!rows) return modelHandle(await selfChecked((await fitSpec(pipeline, { baseDir })).model));
  const verdicts = new Verdicts(rows.length);
  const fields = fromRows(rows, undefined, verdicts);
  // A path into a nested field, such as `order.price`, is a column only when it is asked for.
  const isPath = (name: string): boolean => !fields.find(name) && fields.find(name.split('.')[0]) !== undefined;
  const paths =
    columnsToTrain(pipeline.stages, pipeline.split)
      ?.filter(isPath)
      .map((name) => ({ name })) ?? [];
  const frame = fields.with(fromRows(rows, paths, verdicts).columns);
  for (const [row, { code, message }] of verdicts.failures())
    throw new ScorelineError(code, `Row ${row + 1}: ${message}`);
  return modelHandle(await selfChecked((await fitFrame(pipeline, frame, { baseDir })).model));
}

/** A model from the bytes that `toBytes` or `scoreline models export` gave. */
export function loadModel(bytes: Uint8Array): Model {
  return modelHandle(FittedModel.fromBytes(bytes));
}

/** A model that Spark, XGBoost or LightGBM saved. The options are those of `scoreline import`. */
export async function importModel(
  path: string,
  options: {
    features?: readonly string[];
    missing?: number;
    categories?: Record<string, (string | number)[]>;
    types?: Record<string, string>;
  } = {},
): Promise<Model> {
  const types = checkSpec(options.types ?? {}, typesSchema, 'types');
  return modelHandle(await selfChecked(await importFile(path, { ...options, types })));
}

/** A Redis URL or a folder. Close it when you are done. */
export async function openRegistry(location: string = defaultRegistry()): Promise<Registry> {
  return registryHandle(await openStore(location));
}

export function createQueue(): Queue {
  return new QueueSource();
}

/** Runs a stream spec until its source ends or the signal is aborted. */
export function runStream(spec: Spec, options: StreamOptions = {}): Promise<StreamTotals> {
  const { source, sink, deadLetters, registry = defaultRegistry(), signal = new AbortController().signal } = options;
  return withCleanup(async (defer) => {
    if (source && !(source instanceof QueueSource))
      throw new ScorelineError('BAD_USAGE', 'source must come from createQueue.');
    defer(() => source?.close());
    // Otherwise the TypeError would be mistaken for the sink's own failure, and be retried.
    if ([sink, deadLetters].some((end) => end && typeof end.addBatch !== 'function'))
      throw new ScorelineError('BAD_USAGE', 'A sink must be an object with addBatch(batchId, batch).');
    const written = validated(spec, partialStreamSchema);
    const opened = typeof registry === 'string' ? await openStore(registry) : unwrapRegistry(registry);
    if (typeof registry === 'string') defer(() => opened.close());
    if (sink && written.sinks)
      throw new ScorelineError(
        'BAD_USAGE',
        "A program's own sink replaces the spec's sink, and cannot replace several sinks.",
      );
    const own = { ...written, source: source ? undefined : written.source, sink: sink ? undefined : written.sink };
    // A program's own end cannot share Kafka's transaction, whatever the spec asks of the end that it replaces.
    if (source || sink) own.guarantee = undefined;
    const stream = new Stream(checkSpec(own, partialStreamSchema), {
      registry: opened,
      brokers: options.brokers ?? (process.env.SCORELINE_BROKERS || '127.0.0.1:9092'),
      baseDir: resolve(options.baseDir ?? '.'),
      logger: createLogger('text', { SCORELINE_LOG_LEVEL: 'warn', ...process.env }),
      once: options.once,
      source,
      sink: sink as InnerSink | undefined,
      deadLetters: deadLetters as DeadLetterSink | undefined,
    });
    await stream.run(signal);
    return totalsOf(stream.observer.recorder.counters);
  });
}
