import { formatNumber, ScorelineError } from '../core/index.ts';
import type { Table, TableShape } from '../frame/index.ts';
import {
  DEFAULT_METRICS,
  type Decision,
  type Evaluation,
  evaluateAsync,
  findClass,
  isHidden,
  isLargerBetter,
  joinSides,
  METRICS,
  type Model,
  POSITIVE_METRICS,
  withTables,
} from '../ml/index.ts';
import { withSessions } from '../runtimes/index.ts';
import type { Trained } from './fit.ts';
import { canStandIn } from './tables.ts';

export const COMPARABLE_METRICS = [...new Set(Object.values(METRICS).flat()), ...POSITIVE_METRICS];

export interface Comparison {
  readonly better: boolean;
  readonly reason: string;
}

/** The current version has its own windows and lookups, and its windows need the training rows as history too. */
async function measureCurrent(current: Model, { model, sides, rows, tables }: Trained): Promise<Evaluation> {
  const frame = current.windows ? joinSides(sides, rows) : sides.test;
  const raw = frame.without(frame.names.filter(isHidden));
  // Its saved rows are older than the new version's table, and have no history, so either could decide the comparison.
  const tableFor = (shape: TableShape): Table | undefined => {
    const table = tables.get(shape.name);
    return table && canStandIn(table, shape) ? table : undefined;
  };
  // Both are measured on the new version's positive class, wherever the current one has it.
  const name = model.decision && model.signature.classes?.[model.decision.positive];
  const positive = name === undefined || !current.decision ? undefined : findClass(current, name);
  const decision: Decision | undefined = positive === 0 || positive === 1 ? { positive } : undefined;
  const bound = withTables({ pipeline: current.pipeline, decision }, { tableFor });
  const options = { rows: current.windows && rows.test };
  return (await withSessions((sessions) => evaluateAsync(bound, raw, sessions, options))).evaluation;
}

/** Whether the newly trained model beats the current version, measured on the same held-out rows. */
export async function compareWithCurrent(trained: Trained, current: Model, wanted?: string): Promise<Comparison> {
  const { model } = trained;
  const metrics = model.details.evaluation?.metrics ?? {};
  const metric = wanted ?? DEFAULT_METRICS.find((name) => name in metrics);
  if (metric === undefined || !Object.hasOwn(metrics, metric))
    return { better: false, reason: `The held-out rows give no ${metric ?? 'metric'} to compare by` };

  let currentEvaluation: Evaluation;
  try {
    currentEvaluation = await measureCurrent(current, trained);
  } catch (error) {
    if (!(error instanceof ScorelineError)) throw error;
    return { better: false, reason: `The current version cannot be measured on these rows: ${error.message}` };
  }
  const [newValue, currentValue] = [metrics[metric], currentEvaluation.metrics[metric]];
  if (currentValue === undefined || currentEvaluation.rows !== model.details.evaluation?.rows)
    return {
      better: false,
      reason: 'The two versions do not score the same held-out rows, so they cannot be compared',
    };
  const better = isLargerBetter(metric) ? newValue > currentValue : newValue < currentValue;
  return {
    better,
    reason: `${metric} is ${formatNumber(newValue)}, against ${formatNumber(currentValue)} for the current version`,
  };
}
