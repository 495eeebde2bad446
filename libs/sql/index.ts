export type { AggregateSpec } from './aggregate/plan.ts';
export { type Aggregate, compileAggregate, type SavedTotals, type Totals } from './aggregate/totals.ts';
export {
  columnTypeOf,
  INPUT_TYPES,
  type InputType,
  isNarrow,
  NARROW_TYPES,
  type NarrowType,
  sqlTypeOf,
  withSqlType,
} from './column-types.ts';
export { ExpressionError } from './errors.ts';
export type { SqlOptions } from './evaluate.ts';
export { compileCondition, compileExpression, type Expression } from './expression.ts';
export { FUNCTION_NAMES } from './functions/index.ts';
export {
  columnsHashedBy,
  columnsPassedOnBy,
  type GuessedType,
  timesReadBy,
  typesGuessedFrom,
  typesImpliedBy,
} from './implied-types.ts';
export { SQL_LIMITS } from './limits.ts';
export type { Regex } from './matching.ts';
export { type Domain, type Domains, isNeverTrue, missingSlotIn } from './never-true.ts';
export { compileRegex } from './regex.ts';
export { compileSelect, type Select } from './select.ts';
export { compileStatement } from './statement.ts';
export { type NamedWindow, parseWindow } from './syntax/clauses.ts';
export {
  compileEventTime,
  compileFeature,
  type HistoryShare,
  isWindowed,
  orderColumnOf,
  partitionColumnsOf,
  type WindowExpression,
  WindowFeatures,
} from './windows/features.ts';
export { type Coverage, HISTORY_FORMAT, History, type HistorySize, type Snapshot } from './windows/history.ts';
export type { Expiry, TimelinePlan } from './windows/plan.ts';
