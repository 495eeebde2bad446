export type { AggregateSpec } from './aggregate/plan.ts';
export { type Aggregate, compileAggregate, type SavedTotals, type Totals } from './aggregate/totals.ts';
export type { SqlOptions } from './evaluate.ts';
export { compileCondition, compileExpression, type Expression } from './expression.ts';
export { FUNCTION_NAMES } from './functions/index.ts';
export { typesImpliedBy } from './implied-types.ts';
export { SQL_LIMITS } from './limits.ts';
export { compileSelect, compileStatement, type Select } from './select.ts';
