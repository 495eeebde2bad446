/* Which column of some data is the label of a model that was trained elsewhere. */
import { collect, type DataSet } from '../formats/index.ts';
import { type Column, countNulls, Frame, isText, lengthOf, nameKey, textAt } from '../frame/index.ts';
import { labelMatcher, labelsByClass, type Model, traceLabel } from '../ml/index.ts';

const LABEL_NAME = /^(?:label|target|class|y|outcome)$/i;
/** A row's number or id, such as pandas and readers of files with no header give. */
const ID_NAME = /^(?:|index|unnamed: \d+|_c\d+|(?:.*[_ .-])?id)$/i;

export const isLabelName = (name: string): boolean => LABEL_NAME.test(name);
export const isIdName = (name: string): boolean => ID_NAME.test(name) || /[a-z]I[dD]$/.test(name);

/** Whether a column holds a regression's numbers, or more than one of a classifier's classes and nothing else. */
function couldBeLabel({ signature, pipeline }: Model, column: Column): boolean {
  const length = lengthOf(column);
  if (column.type === 'vector' || countNulls(column) === length) return false;
  if (signature.task === 'regression') return column.type === 'double' || column.type === 'long';
  const labels = isText(column)
    ? Array.from({ length }, (_, row) => textAt(column, row)).filter((label) => label !== null)
    : column.values.filter((value) => !Number.isNaN(value));
  const find = labelMatcher(labelsByClass(signature, pipeline));
  const found = new Set([...new Set<string | number>(labels)].map((label) => find(String(label))));
  return found.size > 1 && !found.has(undefined);
}

/** Of columns that are not its inputs: the one that the model names, or else the one obvious candidate. */
export function findLabel(model: Model, candidates: Frame): string | undefined {
  const own = traceLabel(model.pipeline);
  // An anomaly detector names no label. Its classes say too little to find one by.
  if (!own) return undefined;
  if (candidates.find(own.column)) return own.column;
  const named = candidates.names.filter(isLabelName);
  const fitting = candidates.names.filter((name) => !isIdName(name) && couldBeLabel(model, candidates.column(name)));
  return [named.filter((name) => fitting.includes(name)), fitting].find(({ length }) => length === 1)?.[0];
}

/** The columns of the data that are not among `used`. */
export async function readOtherColumns(data: DataSet, used: readonly string[]): Promise<Frame> {
  const keys = new Set(used.map(nameKey));
  const fields = data.names?.filter((name) => !keys.has(nameKey(name))).map((name) => ({ name }));
  return fields?.length === 0 ? new Frame(0) : (await collect(data, { fields })).without(used);
}
