/* The models of XGBoost4J-Spark, from 0.90 on. */
import { z } from 'zod';
import { quote, ScorelineError } from '../../core/index.ts';
import { parseXGBoost, readXGBoost, type Stopping } from '../xgboost/import.ts';
import type { Booster } from '../xgboost/linear.ts';
import { isBefore, type SavedXGBoost } from '../xgboost/schema.ts';
import {
  assembler,
  boosterFile,
  featuresColOf,
  missingOf,
  predictor,
  type Role,
  refuse,
  warnOfExtraOutputs,
  widened,
  withWidth,
} from './booster-stage.ts';
import { type Converted, paramOf, type SparkConverter, type Upstream } from './converter.ts';
import { double } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';
import { type Storage, storageOf } from './storage.ts';

interface File {
  readonly model: SavedXGBoost;
  /** The Spark package was rewritten for 3.0, and from then on it learns from dense vectors alone. */
  readonly isRewritten: boolean;
  /** As Spark counted them, where it saved that. */
  readonly classCount?: number;
}

async function readFile(saved: SavedStage, role: Role): Promise<File> {
  const rewritten = await saved.bytes('data/model');
  if (rewritten) return { model: parseXGBoost(rewritten), isRewritten: true };
  const bytes = await boosterFile(saved, `data/${saved.name.split('.').at(-1)}`);
  // Before 1.7 a classifier's booster follows its number of classes.
  const isCounted = role === 'classifier' && saved.metadata.xgboostVersion === undefined;
  return {
    model: parseXGBoost(bytes.subarray(isCounted ? 4 : 0)),
    isRewritten: false,
    classCount: isCounted ? bytes.readInt32BE() : undefined,
  };
}

/** Spark predicts with every tree, whatever round early stopping found best, unless `treeLimit` is set. */
function stoppingOf(saved: SavedStage, { learner: { gradient_booster: booster } }: SavedXGBoost): Stopping {
  const limit = paramOf(saved, 'treeLimit', z.int().min(0).default(0));
  const parallel = (booster.gbtree ?? booster).model?.gbtree_model_param?.num_parallel_tree || 1;
  return { best_ntree_limit: limit - (limit % parallel) };
}

/** What Spark itself gets wrong, so that it has no answer to match. */
function faultsOf(saved: SavedStage, role: Role, { model, isRewritten, classCount }: File, booster: Booster): string[] {
  const { objective, forest } = booster;
  const outputs = forest.base.length;
  const faults = [
    !isRewritten && saved.params.batchSize === undefined && 'releases before 0.90. Save it again with a later one',
    model.learner.gradient_booster.name === 'dart' &&
      isBefore(model.version, 1, 0) &&
      'the booster dart, which predicts at random before XGBoost 1.0',
  ];
  if (role === 'classifier')
    faults.push(
      objective === 'multi:softprob' &&
        outputs === 2 &&
        'multi:softprob with two classes, which Spark swaps. Train with binary:logistic',
      objective === 'multi:softmax' &&
        outputs > 2 &&
        isBefore(model.version, 1, 6) &&
        'multi:softmax, with which Spark always predicts class 0 before XGBoost 1.6. Train with multi:softprob',
      classCount !== undefined &&
        (classCount === 2) !== outputs <= 2 &&
        `the objective ${objective} for a label of ${classCount} classes, with which Spark's predictions are wrong`,
    );
  return faults.filter((fault) => fault !== false);
}

/** Where the stages do not show the storage, `--missing` says it: 0 for sparse, and the model's own value for dense. */
function givenStorage(vector: string, stage: string | undefined, own: number, given: number | undefined): Storage {
  if (given === 0) return { form: 'sparse', column: vector };
  if (Object.is(given, own)) return { form: 'dense' };
  throw new ScorelineError(
    'UNSUPPORTED',
    `allowNonZeroForMissing, with which a zero is missing only in the rows that Spark stores sparse. Which those are cannot be known for ${quote(vector)}, which comes from ${stage ?? 'the data'}. Import with --missing 0 if all are sparse, or with --missing ${own} if all are dense`,
  );
}

/**
 * Before 3.0, what a sparse row does not store is missing. Unless 0 is missing anyway, Spark throws at such a row
 * without `allowNonZeroForMissing`. The model then learned from dense rows alone, so every row is read as dense.
 */
function readsStorage(saved: SavedStage, own: number): boolean {
  return own !== 0 && paramOf(saved, 'allowNonZeroForMissing', z.boolean().default(false));
}

/** A list of columns. From 3.0 it comes first; before, only if the data has no vector. */
function featureColumns(saved: SavedStage, { isRewritten }: File, upstream: Upstream): string[] {
  const columns = paramOf(saved, 'featuresCols', z.array(z.string()).default([]));
  return isRewritten || upstream.column(featuresColOf(saved))?.type !== 'vector' ? columns : [];
}

/** The stages that hand the booster the values that XGBoost would see, and the value that is then missing. */
function prepare(
  saved: SavedStage,
  file: File,
  booster: Booster,
  upstream: Upstream,
): { stages: Converted[]; vector: string; booster: Booster } {
  const columns = featureColumns(saved, file, upstream);
  const name = columns.length > 0 ? `${saved.metadata.uid}_features` : featuresColOf(saved);
  const wide = columns.length > 0 ? withWidth(booster, columns.length) : widened(booster, name, upstream);
  const stages = columns.length > 0 ? [assembler(columns, name, saved.params.handleInvalid)] : [];
  let vector = name;
  const add = (type: string, params: object, state: object): void => {
    const outputCol = `${saved.metadata.uid}_${type}`;
    stages.push({ type, params: { inputCol: vector, outputCol, ...params }, state, width: wide.forest.featureCount });
    vector = outputCol;
  };
  const finish = (missing: number | undefined) => ({
    stages,
    vector,
    booster: { ...wide, forest: { ...wide.forest, missing } },
  });

  const own = paramOf(saved, 'missing', double);
  // To gblinear, a zero and a missing value are alike.
  if (wide.coefficients || file.isRewritten) return finish(missingOf(saved, upstream));
  // 0.90 compares a NaN that is not `missing` with the threshold, so it goes right as the largest value does.
  if (!Number.isNaN(own) && isBefore(file.model.version, 1, 0))
    add('Elementwise', {}, { steps: [{ op: 'replace', marker: Number.NaN, operands: [Number.MAX_VALUE] }] });
  if (!readsStorage(saved, own)) return finish(missingOf(saved, upstream));

  const traced: Storage =
    columns.length > 0 ? { form: 'smaller', column: name } : storageOf(name, upstream, saved.sparkVersion);
  const storage = traced.form === 'unknown' ? givenStorage(name, traced.stage, own, upstream.options.missing) : traced;
  const missing = traced.form === 'unknown' ? (Number.isNaN(own) ? undefined : own) : missingOf(saved, upstream);
  if (!('column' in storage)) return finish(missing);
  add('MarkSparkStorage', { storageCol: storage.column, storage: storage.form, missing }, {});
  return finish(0);
}

/** These releases train soundly, so the model is scored as it was trained, and not as their `transform` would. */
function warnOfFaultyTransform(saved: SavedStage, file: File, upstream: Upstream): void {
  const { version } = file.model;
  if (!file.isRewritten || !(isBefore(version, 3, 4) || version.join('.') === '3.4.0')) return;
  const warn = (fault: string): void =>
    upstream.options.warn?.(
      `In XGBoost4J-Spark 3.0 to 3.4.0, transform ${fault}. Rows are scored here as in training, so they can differ from Spark's`,
    );
  if (featureColumns(saved, file, upstream).length > 0) warn('mishandles featuresCols on a CPU');
  else if (storageOf(featuresColOf(saved), upstream, saved.sparkVersion).form !== 'dense')
    warn('mixes up the slots of a row that is stored sparse');
}

export const xgboost4j =
  (role: Role): SparkConverter =>
  async (saved, upstream) => {
    const file = await readFile(saved, role);
    const read = readXGBoost(file.model, {}, { stopping: stoppingOf(saved, file.model), refuse, named: false });
    refuse('XGBoost', faultsOf(saved, role, file, read));
    warnOfExtraOutputs(saved, upstream, 'leafPredictionCol', 'contribPredictionCol');
    warnOfFaultyTransform(saved, file, upstream);
    const { stages, vector, booster } = prepare(saved, file, read, upstream);
    // Spark takes XGBoost's class as it is under multi:softmax.
    const thresholds = booster.objective === 'multi:softmax' ? { thresholds: undefined } : {};
    // Whatever a classifier's one output is, Spark takes it as the probability of class 1.
    const classifies = booster.classifies || booster.forest.link === 'identity';
    return [...stages, predictor(saved, role, { ...booster, classifies }, { featuresCol: vector, ...thresholds })];
  };
