/* An imported model's classes, and the column of the data that it is measured against. */
import { counted, quote, ScorelineError } from '../core/index.ts';
import { nameKey } from '../frame/index.ts';
import {
  classLabels,
  type FittedStage,
  labelMatcher,
  labelsByClass,
  type Model,
  namedClasses,
  type Predictor,
  type TypedColumn,
  traceLabel,
} from '../ml/index.ts';
import type { ImportOptions } from './options.ts';

const CLASS_INDEX = 'ClassIndex';
/** A name that no stage of an importer writes. */
const INDEX_COLUMN = '(class index)';

const refuse = (message: string): never => {
  throw new ScorelineError('BAD_USAGE', message);
};

function checkOptions({ signature, pipeline }: Model, { classes, label }: ImportOptions): void {
  const { task, inputs, classes: own } = signature;
  if (label !== undefined) {
    if (task === 'clustering' || task === 'transformation') refuse(`The model is a ${task}, which has no label`);
    if (inputs.some(({ name }) => nameKey(name) === nameKey(label)))
      refuse(`The label ${quote(label)} is one of the model's inputs`);
  }
  if (!classes) return;
  if (pipeline.predictor?.classes) refuse("The model's classes are those of its server, and cannot be renamed");
  if (!own) refuse(`--classes names a classifier's classes, but the model is a ${task}`);
  else if (classes.length !== own.length)
    refuse(`The model has ${counted(own.length, 'class', 'classes')}, but ${classes.length} are named`);
  if (classes.includes('') || new Set(classes).size < classes.length) refuse('Each class needs a name of its own');
}

/**
 * Data may still hold a class's old label, so that keeps its meaning, unless a new name gives one of them another. An anomaly
 * detector's never do: 1 is normal to scikit-learn, and an anomaly in most data.
 */
function renamed(old: readonly string[][], names: readonly string[], { detectsAnomalies }: Predictor): string[][] {
  const find = labelMatcher(old);
  const keepsOld = !detectsAnomalies && names.every((name, index) => (find(name) ?? index) === index);
  return names.map((name, index) => [...new Set([name, ...(keepsOld ? old[index] : [])])]);
}

/**
 * Applies `classes` and `label`. A classifier whose classes have names gets a stage that finds each label among them, since a
 * label of 1 need not be the class at position 1.
 */
export function withLabels(model: Model, options: Pick<ImportOptions, 'classes' | 'label'>): Model {
  checkOptions(model, options);
  const { pipeline, signature } = model;
  const { predictor } = pipeline;
  if (!predictor) return model;
  const origin = traceLabel(pipeline);
  const moved = options.label !== undefined && nameKey(options.label) !== nameKey(origin?.column ?? '');
  const label = moved ? options.label : origin?.computedBy === undefined ? origin?.column : undefined;
  const classes = options.classes ?? namedClasses(model);
  // A pipeline that names its classes, as Spark's with an indexer does, knows its own label.
  const unmapped = classes !== undefined && label !== undefined && !classLabels(pipeline);
  if (!moved && !options.classes && !unmapped) return model;

  let stages: readonly FittedStage[] = pipeline.stages;
  let columns: readonly TypedColumn[] = pipeline.columns;
  if (label !== undefined) {
    const indexed = predictor.classes ? undefined : classes;
    const labelCol = indexed ? INDEX_COLUMN : label;
    const last = stages[predictor.index];
    stages = stages
      .with(predictor.index, { ...last, params: { ...(last.params as object), labelCol } })
      .filter(({ type }) => type !== CLASS_INDEX);
    if (indexed) {
      const old = labelsByClass(signature, pipeline);
      const params = {
        inputCol: label,
        outputCol: labelCol,
        classes: options.classes ? renamed(old, indexed, predictor) : old,
      };
      stages = [{ type: CLASS_INDEX, params, state: {} }, ...stages];
    }
    const isLabel = ({ name }: TypedColumn): boolean => nameKey(name) === nameKey(label);
    if (!signature.inputs.some(isLabel))
      columns = [...columns.filter((column) => !isLabel(column)), { name: label, type: classes ? 'string' : 'double' }];
  }
  return model.rebuilt({ stages, columns, classes });
}
