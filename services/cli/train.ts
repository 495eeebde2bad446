import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { relative, resolve } from 'node:path';
import { Document, isScalar, visit } from 'yaml';
import { counted, formatNumber, ScorelineError } from '../../libs/core/index.ts';
import type { Task } from '../../libs/ml/index.ts';
import { createLogger } from '../../libs/process/index.ts';
import { checkName, type Registry } from '../../libs/registry/index.ts';
import { lookAlikeIn, readSpec } from '../../libs/spec/index.ts';
import {
  type DecisionSpec,
  fitFrame,
  fitSpec,
  nameFromPath,
  type PipelineSpec,
  type PipelineSpecInput,
  type PrepareOptions,
  pipelineSpecSchema,
  planAuto,
  prepareFiles,
  runLearner,
  type TrainContext,
} from '../../libs/training/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { publishedResult } from './model-tables.ts';
import { type OutputFlags, type Reporter, type Result, reporting, withRegistry } from './output.ts';
import { publish } from './publish.ts';
import { shutdownSignal } from './shutdown.ts';

interface Flags extends OutputFlags {
  readonly registry: string;
  readonly brokers: string;
  readonly label?: string;
  readonly task?: Task;
  readonly key?: readonly string[];
  readonly time?: string;
  readonly positive?: string;
  readonly threshold?: DecisionSpec['threshold'];
  readonly data?: string;
  readonly name?: string;
  readonly alias?: string;
  readonly force?: boolean;
  readonly once?: boolean;
  readonly reset?: boolean;
}

const DATA_FILE = /\.(?:csv|tsv|data|jsonl|ndjson|parquet|avro|gz|xls[xmb]?|ods)$/i;

/** The spec with the flags' overrides, and what training needs to know of where it was written. */
async function readPipeline(
  path: string,
  flags: Pick<Flags, 'data' | 'name' | 'positive' | 'threshold'>,
  { progress, note, warn }: Reporter,
) {
  if (DATA_FILE.test(path))
    throw new ScorelineError(
      'BAD_USAGE',
      `${path} is data, not a spec. To train on it, name the column to predict with --label.`,
    );
  const { value, baseDir, locate } = await readSpec(path, pipelineSpecSchema);
  const dataPath = flags.data === undefined ? value.data?.path : relative(baseDir, resolve(flags.data)) || '.';
  const data = dataPath === undefined ? undefined : { ...value.data, ...(await dataOptionsOf(flags)), path: dataPath };
  const context = { baseDir, progress, note, warn, locateStage: (index: number) => locate(['stages', index]) };
  const { name = value.name, positive: positiveClass = value.positiveClass, threshold = value.threshold } = flags;
  if (value.trainOn && (positiveClass ?? threshold) !== undefined)
    throw new ScorelineError('BAD_USAGE', '--positive and --threshold cannot be used with trainOn.');
  return { spec: { ...value, name, data, positiveClass, threshold }, context };
}

/** Never overwrites a file that differs, which may hold the user's edits. */
async function saveSpec(spec: PipelineSpecInput): Promise<string> {
  const document = new Document(spec, { aliasDuplicateObjects: false });
  document.commentBefore = ' Chosen by scoreline train. Edit it, and give it to scoreline train in place of the data.';
  const fitsALine = (items: unknown[]): boolean => items.every(isScalar) && items.join(', ').length <= 100;
  visit(document, {
    Seq: (_, list) => void Object.assign(list, { flow: fitsALine(list.items) }),
    // A column's name can have a character that a spec takes only in quotes.
    Scalar: (_, text) => void (lookAlikeIn(String(text.value)) && Object.assign(text, { type: 'QUOTE_DOUBLE' })),
  });
  const text = document.toString({ lineWidth: 120, flowCollectionPadding: false });
  for (let copy = 1; ; copy++) {
    const file = `${spec.name}${copy === 1 ? '' : `.${copy}`}.yaml`;
    if (!existsSync(file)) await writeFile(file, text, { flag: 'wx' });
    if ((await readFile(file, 'utf8')) === text) return file;
  }
}

async function trainChosen(
  path: string,
  label: string,
  flags: Flags,
  registry: Registry,
  reporter: Reporter,
): Promise<Result> {
  const request = {
    name: flags.name ?? nameFromPath(path),
    data: { path, ...(await dataOptionsOf(flags)) },
    label,
    task: flags.task,
    keys: flags.key,
    time: flags.time,
    positiveClass: flags.positive,
    threshold: flags.threshold,
  };
  const { written, spec, frame, notes } = await planAuto(request, reporter);
  for (const note of notes) reporter.note(note);
  const file = await saveSpec(written);
  reporter.note(`Saved the spec as ${file}`);
  const { model, splitNote } = await fitFrame(spec, frame, reporter);
  return publishedResult(await publish(registry, spec.name, model, flags, reporter), { spec: file }, splitNote);
}

async function learn(
  spec: PipelineSpec,
  context: TrainContext & { baseDir: string },
  flags: Flags,
  registry: Registry,
): Promise<Result> {
  const logger = createLogger('text');
  const last = await runLearner(spec, {
    ...flags,
    ...context,
    registry,
    logger,
    signal: shutdownSignal(),
    onPublish({ name, version, summary: { rows, evaluation } }) {
      const metrics = Object.entries(evaluation?.metrics ?? {}).map(([metric, value]) => [metric, formatNumber(value)]);
      logger.info(Object.fromEntries(metrics), `${name}/${version} has learned ${counted(rows?.train ?? 0, 'row')}`);
    },
  });
  if (last) return publishedResult(last);
  const json = { name: spec.name, version: null, rows: { read: 0, train: 0, test: 0 }, metrics: {} };
  return { json, text: 'There was nothing to learn from, so no version was published.' };
}

export function train(path: string, flags: Flags): Promise<void> {
  if (flags.label === undefined && (flags.key || flags.time !== undefined))
    throw new ScorelineError(
      'BAD_USAGE',
      '--key and --time need --label, and data in place of a spec. A spec has its own windows and split.',
    );
  if (flags.name !== undefined) checkName(flags.name);
  if (flags.alias !== undefined) checkName(flags.alias, 'alias');
  return reporting(flags, (reporter) =>
    withRegistry(
      flags.registry,
      async (registry) => {
        // A registry that is away is reported now, and not after an hour of training.
        await registry.ping();
        if (flags.label !== undefined) return trainChosen(path, flags.label, flags, registry, reporter);
        const { spec, context } = await readPipeline(path, flags, reporter);
        if (spec.trainOn) return learn(spec, context, flags, registry);
        const { model, splitNote } = await fitSpec(spec, context);
        return publishedResult(await publish(registry, spec.name, model, flags, reporter), {}, splitNote);
      },
      reporter,
    ),
  );
}

type PrepareFlags = OutputFlags & Omit<PrepareOptions, 'as'> & { readonly data?: string; readonly as: string };

export function prepare(path: string, flags: PrepareFlags): Promise<void> {
  return reporting(flags, async (reporter) => {
    const { spec, context } = await readPipeline(path, flags, reporter);
    const json = await prepareFiles(spec, { ...flags, as: flags.as === 'csv' ? 'csv' : 'jsonl' }, context);
    return {
      json,
      text: `Wrote ${counted(json.rows, 'row')} to ${counted(json.files.length, 'file')} in ${flags.out}.`,
    };
  });
}
