import {
  columnFromValues,
  countNulls,
  type Frame,
  type NamedColumn,
  nameKey,
  type Verdicts,
  valueAt,
} from '../../frame/index.ts';
import type { PlannedField, ScoringPlan } from '../servable.ts';
import type { Pipeline } from './pipeline.ts';
import { NameSet } from './prune.ts';

/** The name that the Rename stages give a column of the data, unless another stage computes it anew. */
function renamedTo({ wirings }: Pipeline, column: string): string | undefined {
  let name = column;
  for (const { derives, renames } of wirings) {
    const isColumn = (other: string): boolean => nameKey(other) === nameKey(name);
    const renamed = renames ? derives.find(({ from }) => isColumn(from[0])) : undefined;
    if (renamed) name = renamed.output;
    else if (derives.some(({ output }) => isColumn(output))) return undefined;
  }
  return name === column ? undefined : name;
}

function underOldName(frame: Frame, field: PlannedField, verdicts: Verdicts): NamedColumn[] {
  const other = field.otherName === undefined ? undefined : frame.find(field.otherName);
  if (!other || countNulls(other) === frame.length) return [];
  const own = frame.find(field.name);
  if (!own || countNulls(own) === frame.length) return [[field.name, other]];
  const values = Array.from({ length: frame.length }, (_, row) => valueAt(own, row) ?? valueAt(other, row));
  return [[field.name, columnFromValues(field, values, verdicts)]];
}

/**
 * A kept column that the pipeline renames can be sent under its old or its new name, as the label is in the files that
 * `prepare` writes. The model's inputs cannot: a row that is already cleaned would be cleaned twice.
 */
export function acceptingRenamed(plan: ScoringPlan, pipeline: Pipeline): ScoringPlan {
  const taken = new NameSet([...plan.reads, ...pipeline.columns].map(({ name }) => name));
  const fields = plan.reads.map((field): PlannedField => {
    const otherName = field.input || !field.type ? undefined : renamedTo(pipeline, field.name);
    return otherName === undefined || taken.has(otherName) ? field : { ...field, otherName };
  });
  const others = fields.flatMap(({ name, otherName }) => (otherName ? { name: otherName, otherName: name } : []));
  if (others.length === 0) return plan;
  return {
    ...plan,
    reads: [...fields, ...others],
    score: (frame, verdicts) =>
      plan.score(frame.with(fields.flatMap((field) => underOldName(frame, field, verdicts))), verdicts),
  };
}
