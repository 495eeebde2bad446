/* What a SELECT statement shows of its columns' types, for Spark's saved models, which do not hold them. */
import { nameKey } from '../frame/index.ts';
import { TEXT_FUNCTION_NAMES } from './functions/index.ts';
import { type NamedExpression, parseStatement } from './syntax/clauses.ts';
import { parseExpression } from './syntax/parser.ts';
import { type Node, walk } from './syntax/tree.ts';
import { type WindowCall, withoutWindows } from './windows/calls.ts';

type Implied = 'string' | 'boolean' | 'timestamp';
export type GuessedType = 'string' | 'timestamp' | 'double';

/** Functions whose first operand is a time. */
const READS_TIME = new Set([
  ...['to_date', 'to_timestamp', 'unix_timestamp', 'date_format', 'datediff', 'year', 'quarter', 'month'],
  ...['weekofyear', 'day', 'dayofmonth', 'dayofyear', 'dayofweek', 'weekday', 'hour', 'minute', 'second'],
]);
/** Functions that read a time from text, if they are given its pattern. */
const PARSES_TIME = new Set(['to_date', 'to_timestamp', 'unix_timestamp']);
/** Functions whose first operand is text, or a time, which a record holds as text. */
const READS_TEXT = new Set([...TEXT_FUNCTION_NAMES.filter((name) => name !== 'chr' && name !== 'char'), ...READS_TIME]);
/** Functions whose operands all have one type. */
const ALIKE = new Set('= == <> != < <= > >= <=> in between coalesce nvl ifnull nullif'.split(' '));
/** Functions that give the same for a value and for its text. */
const IDENTIFYING = new Set('= == <> != <=> isnull isnotnull count collect_set'.split(' '));
/** Window functions that give one of the values of their first operand. */
const PICKING = new Set('lag first first_value last last_value min max'.split(' '));

interface Parts {
  readonly items: readonly NamedExpression[];
  readonly conditions: readonly Node[];
  readonly calls: readonly WindowCall[];
  /** Every node, those of the windows' PARTITION BY and ORDER BY included. */
  readonly nodes: readonly Node[];
}

const rootsOf = (expressions: readonly { root: Node }[]): Node[] => expressions.map(({ root }) => root);

function partsOf(statement: string): Parts {
  const { items: all, where, windows } = parseStatement(statement);
  const items = all.filter((item) => item !== '*');
  const conditions = where === undefined ? [] : [parseExpression(where)];
  const calls: WindowCall[] = [];
  for (const item of items) withoutWindows(item, windows, (call) => String(calls.push(call)));
  const clauses = calls.flatMap(({ partitionBy, orderBy }) => [...partitionBy, ...orderBy]);
  const nodes = [...rootsOf([...items, ...clauses]), ...conditions].flatMap((root) => [...walk(root)]);
  return { items, conditions, calls, nodes };
}

/** The column whose values the node gives, by `nameKey`, if there is one. */
function columnsGivenBy(node: Node): string[] {
  if (node.kind === 'window' && PICKING.has(node.name)) return columnsGivenBy(node.operands[0]);
  return node.kind === 'column' ? [nameKey(node.path.join('.'))] : [];
}

function operandsOf(node: Node, type: Implied): readonly Node[] {
  const { operands } = node;
  const ifAlike = (nodes: readonly Node[]): readonly Node[] =>
    nodes.some((own) => own.kind === 'literal' && own.value.type === type) ? nodes : [];
  if (node.kind === 'case') {
    const tests = operands.slice(0, -1).filter((_, at) => at === 0 || at % 2 === Number(node.hasSubject));
    if (node.hasSubject) return ifAlike(tests);
    return type === 'boolean' ? tests : [];
  }
  if (node.kind === 'window') {
    const withDefault = node.name === 'lag' ? ifAlike(operands) : [];
    if (type !== 'boolean') return withDefault;
    return node.name === 'count_if' ? operands : node.filtered ? operands.slice(-1) : withDefault;
  }
  if (node.kind !== 'call') return [];
  if (ALIKE.has(node.name)) return ifAlike(operands);
  if (type === 'string') return READS_TEXT.has(node.name) ? operands.slice(0, 1) : [];
  if (node.name === 'if') return operands.slice(0, 1);
  return ['and', 'or', 'not'].includes(node.name) ? operands : [];
}

const timesOf = (calls: readonly WindowCall[]): Node[] => calls.flatMap(({ orderBy }) => rootsOf(orderBy.slice(0, 1)));

/** The columns that a SELECT statement uses as text, as conditions or as the time of an INTERVAL frame, by `nameKey`. */
export function typesImpliedBy(statement: string): Map<string, Implied> {
  const { conditions, calls, nodes } = partsOf(statement);
  const usedAs = (type: Implied): Node[] => nodes.flatMap((node) => operandsOf(node, type));
  const uses = [
    ['string', usedAs('string')],
    ['boolean', [...usedAs('boolean'), ...conditions]],
    ['timestamp', timesOf(calls.filter(({ frame }) => frame.unit === 'time'))],
  ] as const;
  return new Map(uses.flatMap(([type, used]) => used.flatMap(columnsGivenBy).map((name) => [name, type] as const)));
}

/** The columns that a statement gives to a function of times, with no pattern to read them by, by `nameKey`. */
export function timesReadBy(statement: string): Set<string> {
  const takesTime = (node: Node): boolean =>
    node.kind === 'call' && READS_TIME.has(node.name) && !(PARSES_TIME.has(node.name) && node.operands.length > 1);
  const calls = partsOf(statement).nodes.filter(takesTime);
  return new Set(calls.flatMap(({ operands }) => operands.slice(0, 1)).flatMap(columnsGivenBy));
}

/** The operands that would give another result as text than as a number. */
function computedBy(node: Node): readonly Node[] {
  const { operands } = node;
  if (node.kind !== 'call' && node.kind !== 'window') return operands;
  if (node.kind === 'window') return IDENTIFYING.has(node.name) || PICKING.has(node.name) ? [] : operands;
  if (READS_TEXT.has(node.name)) return operands.slice(1);
  const withNumber = operands.some((own) => own.kind === 'literal' && own.value.type !== 'string');
  return IDENTIFYING.has(node.name) && !withNumber ? [] : operands;
}

const isPassedOn = ({ root, name }: NamedExpression): boolean =>
  root.kind === 'column' && nameKey(root.path.join('.')) === nameKey(name);

/** The columns that a statement selects unchanged, under their own names, by `nameKey`. */
export function columnsPassedOnBy(statement: string): Set<string> {
  return new Set(rootsOf(partsOf(statement).items.filter(isPassedOn)).flatMap(columnsGivenBy));
}

/**
 * The best type for each column where none is implied, by `nameKey`. A key is text, which takes whole numbers too. A
 * window's ORDER BY is a timestamp, also in Spark's idiom `ORDER BY CAST(at AS LONG)`. What is computed with is a double.
 */
export function typesGuessedFrom(statement: string): Map<string, GuessedType> {
  const { items, calls, nodes } = partsOf(statement);
  const namesOf = (own: readonly Node[]): string[] => own.flatMap(columnsGivenBy);
  const operandOfCast = (node: Node): readonly Node[] => (node.kind === 'cast' ? node.operands : []);
  const castTimes = namesOf(timesOf(calls).flatMap(operandOfCast));
  const counted = calls.flatMap(({ computes, input }) => (computes === 'distinct' && input ? input.root : []));
  const compared = nodes.flatMap((node) =>
    node.kind === 'call' && IDENTIFYING.has(node.name) ? node.operands.filter(({ kind }) => kind === 'window') : [],
  );
  const computed = [
    ...nodes
      .filter((node) => !namesOf(operandOfCast(node)).some((name) => castTimes.includes(name)))
      .flatMap(computedBy),
    ...rootsOf(items.filter((item) => !isPassedOn(item))),
    ...timesOf(calls.filter(({ frame }) => frame.unit === 'number')),
    ...calls.flatMap(({ orderBy }) => rootsOf(orderBy.slice(1))),
  ];
  const guesses = [
    ['string', namesOf([...calls.flatMap(({ partitionBy }) => rootsOf(partitionBy)), ...counted, ...compared])],
    ['timestamp', [...namesOf(timesOf(calls)), ...castTimes]],
    ['double', namesOf(computed)],
  ] as const;
  return new Map(guesses.flatMap(([type, names]) => names.map((name) => [name, type] as const)));
}
