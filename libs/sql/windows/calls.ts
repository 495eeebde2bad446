/* Checks an expression's window functions, and rewrites each to the few kinds that a timeline computes. */
import { describeLimit, quote, suggest } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { errorAt } from '../errors.ts';
import { check, type ParsedExpression } from '../evaluate.ts';
import { type Statistic, WINDOW_FUNCTIONS, type WindowFunction } from '../functions/window-names.ts';
import { SQL_LIMITS } from '../limits.ts';
import { constant, NULL, readerOf, type Series } from '../series.ts';
import type { NamedWindow } from '../syntax/clauses.ts';
import type { FrameSpec, Node, WindowSpec } from '../syntax/tree.ts';
import { LOOKS_AHEAD } from '../syntax/windows.ts';

export interface Window {
  readonly partitionBy: readonly ParsedExpression[];
  /** The first is the event time. With none, records keep the order of their arrival. */
  readonly orderBy: readonly ParsedExpression[];
}

/** One value to compute for each record. */
export interface WindowCall extends Window {
  readonly frame: FrameSpec;
  /** `size` is the number of rows in the frame, and `value` the input of its only row. */
  readonly computes: Statistic | 'size' | 'value' | 'distinct';
  /** Absent for `size`. */
  readonly input?: ParsedExpression;
  /** A condition. Rows where it does not hold are left out, though they still take a place in a ROWS frame. */
  readonly filter?: ParsedExpression;
  /** A null input counts as a value, as it does for `first` and `last`. */
  readonly keepsNulls?: boolean;
  /** Where it was written, for errors. */
  readonly text: string;
  readonly at: number;
}

type WindowNode = Extract<Node, { kind: 'window' }>;
type Register = (call: WindowCall) => Node;

const UNBOUNDED = Number.POSITIVE_INFINITY;
const ALL_ROWS: FrameSpec = { unit: 'rows', start: UNBOUNDED, end: 0 };
/** SQL's frame for a window with ORDER BY and no frame of its own. */
const DEFAULT_FRAME: FrameSpec = { unit: 'range', start: UNBOUNDED, end: 0 };
const MAX_ARGUMENTS: Partial<Record<WindowFunction, number>> = { row_number: 0, lag: 3, first: 2, last: 2 };

const literal = (value: Series, at: number): Node => ({ kind: 'literal', value, at, height: 0, operands: [] });
const call = (name: string, at: number, ...operands: Node[]): Node => ({
  kind: 'call',
  name,
  at,
  height: 1 + Math.max(...operands.map(({ height }) => height)),
  operands,
});

function resolve(
  spec: WindowSpec,
  named: readonly NamedWindow[],
  within: readonly WindowSpec[] = [],
): Window & { frame?: FrameSpec } {
  const { text, at, base: name } = spec;
  const parsed = (nodes?: readonly Node[]): ParsedExpression[] | undefined => nodes?.map((root) => ({ text, root }));
  const found = name === undefined ? undefined : named.find(([own]) => nameKey(own) === nameKey(name))?.[1];
  if (name !== undefined && !found) {
    const names = named.map(([own]) => own);
    const advice = names.length > 0 ? suggest(name, names) : 'Name it under windows, or write it out in brackets';
    throw errorAt(text, at, `there is no window ${quote(name)}. ${advice}`);
  }
  if (within.includes(spec)) throw errorAt(text, at, 'this window is defined by itself');
  const base = found && resolve(found, named, [...within, spec]);
  return {
    partitionBy: parsed(spec.partitionBy) ?? base?.partitionBy ?? [],
    orderBy: parsed(spec.orderBy) ?? base?.orderBy ?? [],
    frame: spec.frame ?? base?.frame,
  };
}

function whyUnknown(name: string): string {
  if (name === 'lead') return `lead looks ahead, and ${LOOKS_AHEAD}`;
  if (name === 'approx_count_distinct')
    return `${name} is not supported over a window. count(DISTINCT x) is, and is exact`;
  if (name === 'collect_set') return 'collect_set can only be counted, as in size(collect_set(x) OVER w)';
  return `${quote(name)} is not supported over a window. ${suggest(name, [...WINDOW_FUNCTIONS.keys()])}`;
}

function functionOf(text: string, node: WindowNode, count: number): WindowFunction {
  const { name, at, distinct, filtered, ignoreNulls } = node;
  const known = WINDOW_FUNCTIONS.get(name);
  if (!known) throw errorAt(text, at, whyUnknown(name));
  const most = MAX_ARGUMENTS[known] ?? 1;
  const takes = most > 1 ? `1 to ${most} arguments` : most === 1 ? '1 argument' : 'no arguments';
  if (count > most || count < Math.min(1, most)) throw errorAt(text, at, `${name} takes ${takes}, not ${count}`);
  if (distinct && known !== 'count') throw errorAt(text, at, 'only count can take DISTINCT over a window');
  if (filtered && (known === 'lag' || known === 'row_number')) throw errorAt(text, at, `${name} cannot take FILTER`);
  if (ignoreNulls && !['first', 'last', 'lag'].includes(known))
    throw errorAt(text, at, `${name} cannot take IGNORE NULLS`);
  return known;
}

function constantOf(text: string, node: Node | undefined, fallback: number): number {
  if (!node) return fallback;
  const value = node.kind === 'literal' ? readerOf(node.value)(0) : null;
  if (typeof value !== 'number') throw errorAt(text, node.at, 'this must be a constant');
  return value;
}

/** The value `offset` rows back, or else the default, if there is no such row. */
function lag(base: Omit<WindowCall, 'computes' | 'frame'>, node: WindowNode, register: Register): Node {
  const { text, at } = base;
  const [, offsetNode, fallback] = node.operands;
  const offset = constantOf(text, offsetNode, 1);
  if (offset < 0) throw errorAt(text, at, `a negative lag looks ahead, and ${LOOKS_AHEAD}`);
  if (!Number.isInteger(offset) || offset > SQL_LIMITS.frameRows.max)
    throw errorAt(text, at, `lag takes a whole number, up to ${describeLimit(SQL_LIMITS.frameRows)}`);
  if (node.ignoreNulls) {
    if (offset !== 1) throw errorAt(text, at, 'lag with IGNORE NULLS can only look 1 row back');
    const last = register({ ...base, computes: 'last', frame: { ...ALL_ROWS, end: 1 } });
    return fallback ? call('coalesce', at, last, fallback) : last;
  }
  const frame: FrameSpec = { unit: 'rows', start: offset, end: offset };
  const value = register({ ...base, computes: 'value', frame });
  if (!fallback) return value;
  const size = register({ ...base, input: undefined, computes: 'size', frame });
  return call('if', at, call('>', at, size, literal(constant('int', 0), at)), value, fallback);
}

function rewriteCall(text: string, node: WindowNode, named: readonly NamedWindow[], register: Register): Node {
  const { at, operands } = node;
  const known = functionOf(text, node, operands.length - Number(node.filtered));
  const { frame: given, ...window } = resolve(node.over, named);
  const [one, none] = [literal(constant('int', 1), at), literal(NULL, at)];
  const whereTrue = (condition: Node): ParsedExpression => ({ text, root: call('if', at, condition, one, none) });
  const filter = node.filtered ? whereTrue(operands[operands.length - 1]) : undefined;
  const base = { ...window, text, at, filter, input: { text, root: operands[0] } };
  if (known === 'row_number') return register({ ...base, input: undefined, computes: 'size', frame: ALL_ROWS });
  if (known === 'lag') return lag(base, node, register);

  if (window.orderBy.length === 0 && given?.unit !== 'rows') {
    const problem = given ? 'RANGE needs ORDER BY' : `with no ORDER BY the frame looks ahead, and ${LOOKS_AHEAD}`;
    throw errorAt(text, at, `${problem}. Add ORDER BY, or a ROWS frame for the order of arrival`);
  }
  const frame = given ?? DEFAULT_FRAME;
  if (known === 'count_if') return register({ ...base, frame, computes: 'count', input: whereTrue(operands[0]) });
  if (node.distinct) return register({ ...base, frame, computes: 'distinct' });
  const [first] = operands;
  if (known === 'count' && !filter && first.kind === 'literal' && readerOf(first.value)(0) !== null)
    return register({ ...base, frame, computes: 'size', input: undefined });
  if (known !== 'first' && known !== 'last') return register({ ...base, frame, computes: known });
  const flag = operands.length - Number(node.filtered) > 1 ? operands[1] : undefined;
  return register({ ...base, frame, computes: known, keepsNulls: !node.ignoreNulls && !constantOf(text, flag, 0) });
}

/** Spark has no count(DISTINCT x) over a window, so its users write size(collect_set(x) OVER w). */
function asWindowNode(node: Node): WindowNode | undefined {
  if (node.kind === 'window') return node;
  if (node.kind !== 'call' || node.name !== 'size' || node.operands.length !== 1) return undefined;
  const [set] = node.operands;
  return set.kind === 'window' && set.name === 'collect_set' ? { ...set, name: 'count', distinct: true } : undefined;
}

/** The expressions that a call evaluates on each record. */
export function operandsOf({ partitionBy, orderBy, input, filter }: WindowCall): ParsedExpression[] {
  return [...partitionBy, ...orderBy, input ?? [], filter ?? []].flat();
}

/** The tree with a column in the place of each window function. `register` names the column that will hold a call's values. */
export function withoutWindows(
  { text, root }: ParsedExpression,
  named: readonly NamedWindow[],
  register: (call: WindowCall) => string,
): ParsedExpression {
  const columnFor = (own: WindowCall): Node => {
    for (const operand of operandsOf(own)) check(operand);
    return { kind: 'column', path: [register(own)], at: own.at, height: 0, operands: [] };
  };
  const rewrite = (node: Node): Node => {
    const window = asWindowNode(node);
    return window ? rewriteCall(text, window, named, columnFor) : { ...node, operands: node.operands.map(rewrite) };
  };
  return { text, root: rewrite(root) };
}
