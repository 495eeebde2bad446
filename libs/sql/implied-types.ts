/* What a SELECT statement shows of its columns' types, for Spark's saved models, which do not hold them. */
import { nameKey } from '../frame/index.ts';
import { ExpressionError } from './errors.ts';
import { TEXT_FUNCTION_NAMES } from './functions/index.ts';
import { parseFormat, writesWhole } from './java-format.ts';
import { arraysGivenTo } from './nested-columns.ts';
import { readerOf } from './series.ts';
import { type NamedExpression, parseStatement } from './syntax/clauses.ts';
import { parseExpression } from './syntax/parser.ts';
import { type Node, walk } from './syntax/tree.ts';
import { isInterval, isTime } from './types.ts';
import { type WindowCall, withoutWindows } from './windows/calls.ts';

type Implied = 'string' | 'boolean' | 'timestamp' | 'long';
export type GuessedType = 'string' | 'timestamp' | 'double';

/** Functions whose first operand is a time. */
const READS_TIME = new Set([
  ...['to_date', 'to_timestamp', 'unix_timestamp', 'date_format', 'datediff', 'year', 'quarter', 'month'],
  ...['weekofyear', 'day', 'dayofmonth', 'dayofyear', 'dayofweek', 'weekday', 'hour', 'minute', 'second'],
  'next_day',
]);
/** Functions whose first operand is a unit, by the place of their first time. */
const TIMES_FROM = new Map([
  ['timestampdiff', 1],
  ['timestampadd', 2],
]);
const MAKES_TIME = new Set('to_date to_timestamp date timestamp date_add date_sub date_trunc timestampadd'.split(' '));
const HASHES = new Set(['hash', 'xxhash64']);
/** Functions that read a time from text, if they are given its pattern. */
const PARSES_TIME = new Set(['to_date', 'to_timestamp', 'unix_timestamp']);
/** Functions whose first operand is text, or a time, which a record holds as text. */
const READS_TEXT = new Set([...TEXT_FUNCTION_NAMES.filter((name) => name !== 'chr' && name !== 'char'), ...READS_TIME]);
/** Functions whose operands all have one type. */
const ALIKE = new Set('= == <> != < <= > >= <=> in between coalesce nvl ifnull nullif array'.split(' '));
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

function timesGivenTo(node: Node): readonly Node[] {
  if (node.kind !== 'call') return [];
  if (READS_TIME.has(node.name))
    return PARSES_TIME.has(node.name) && node.operands.length > 1 ? [] : node.operands.slice(0, 1);
  return node.operands.slice(TIMES_FROM.get(node.name) ?? node.operands.length);
}

/** The arguments that a format writes as whole numbers. */
function wholesGivenTo(node: Node): Node[] {
  if (node.kind !== 'call' || (node.name !== 'format_string' && node.name !== 'printf')) return [];
  const [format, ...values] = node.operands;
  if (format?.kind !== 'literal' || format.value.type !== 'string') return [];
  try {
    return parseFormat(String(readerOf(format.value)(0))).flatMap((piece) =>
      typeof piece !== 'string' && writesWhole(piece) ? (values[piece.index] ?? []) : [],
    );
  } catch (error) {
    // Compiling the statement reports a bad format, with its place.
    if (error instanceof ExpressionError) return [];
    throw error;
  }
}

/** A value and what it is looked up among: the searches of `decode`, or the keys of a `map`. */
function lookedUpIn(node: Node & { name: string }): readonly Node[] {
  const [first, ...rest] = node.operands;
  if (node.name === 'decode')
    return rest.length > 1 ? [first, ...rest.slice(0, -1).filter((_, at) => at % 2 === 0)] : [];
  const isMap = first?.kind === 'call' && first.name === 'map' && ['[]', 'element_at'].includes(node.name);
  return isMap ? [...rest, ...first.operands.filter((_, at) => at % 2 === 0)] : [];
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
  if (type === 'string') {
    if (READS_TEXT.has(node.name)) return operands.slice(0, node.name === 'levenshtein' ? 2 : 1);
    return [...timesGivenTo(node), ...arraysGivenTo(node), ...ifAlike(lookedUpIn(node))];
  }
  if (node.name === 'if') return operands.slice(0, 1);
  return ['and', 'or', 'not'].includes(node.name) ? operands : [];
}

const timesOf = (calls: readonly WindowCall[]): Node[] => calls.flatMap(({ orderBy }) => rootsOf(orderBy.slice(0, 1)));

/** The columns that a SELECT statement uses as text or arrays, as whole numbers, as conditions or as the time of an INTERVAL frame, by `nameKey`. */
export function typesImpliedBy(statement: string): Map<string, Implied> {
  const { conditions, calls, nodes } = partsOf(statement);
  const usedAs = (type: Implied): Node[] => nodes.flatMap((node) => operandsOf(node, type));
  const uses = [
    ['string', usedAs('string')],
    ['long', nodes.flatMap(wholesGivenTo)],
    ['boolean', [...usedAs('boolean'), ...conditions]],
    ['timestamp', timesOf(calls.filter(({ frame }) => frame.unit === 'time'))],
  ] as const;
  return new Map(uses.flatMap(([type, used]) => used.flatMap(columnsGivenBy).map((name) => [name, type] as const)));
}

/** The columns that a statement gives to a function of times, with no pattern to read them by, by `nameKey`. */
export function timesReadBy(statement: string): Set<string> {
  return new Set(partsOf(statement).nodes.flatMap(timesGivenTo).flatMap(columnsGivenBy));
}

/** The columns whose types a node's value or type depends on. A function of text reads any type as its text. */
function typesReadBy(node: Node): string[] {
  const asText = node.kind === 'call' && READS_TEXT.has(node.name) && !node.name.startsWith('concat');
  const operands = node.operands.filter((own, at) => !(asText && at === 0 && own.kind === 'column'));
  return [...columnsGivenBy(node), ...operands.flatMap(typesReadBy)];
}

/**
 * The columns whose types decide a hash, by `nameKey`: one of the statement's own, or one that a later statement takes
 * of the columns in `later`.
 */
export function columnsHashedBy(statement: string, later: ReadonlySet<string> = new Set()): Set<string> {
  const { items, nodes } = partsOf(statement);
  const wanted = [...later].map(
    (name) => [name, items.find((item) => [name, name.split('.')[0]].includes(nameKey(item.name)))] as const,
  );
  const hashes = nodes.filter((node) => node.kind === 'call' && HASHES.has(node.name));
  return new Set([
    ...hashes.flatMap(typesReadBy),
    ...wanted.flatMap(([name, item]) => (item ? typesReadBy(item.root) : name)),
  ]);
}

/** The subtractions of one time from another: one side is seen to be a time, or the result is used as an interval. */
function differencesIn(nodes: readonly Node[]): Set<Node> {
  const times = new Set(nodes.flatMap(timesGivenTo).flatMap(columnsGivenBy));
  const isDifference = (node: Node): boolean => node.kind === 'call' && node.name === '-';
  const isATime = (node: Node): boolean =>
    (node.kind === 'literal' && isTime(node.value.type)) ||
    (node.kind === 'cast' && isTime(node.type)) ||
    (node.kind === 'call' && MAKES_TIME.has(node.name)) ||
    columnsGivenBy(node).some((name) => times.has(name));
  const takesInterval = (node: Node): boolean =>
    (node.kind === 'call' && (node.name === 'date_part' || node.name === 'datepart')) ||
    node.operands.some((own) => own.kind === 'literal' && isInterval(own.value.type));
  const unsigned = (node: Node): Node =>
    node.kind === 'call' && node.name === 'abs' ? (node.operands[0] ?? node) : node;
  const used = nodes.filter(takesInterval).flatMap(({ operands }) => operands.map(unsigned));
  return new Set([...used, ...nodes.filter(({ operands }) => operands.some(isATime))].filter(isDifference));
}

/** The operands that would give another result as text than as a number. */
function computedBy(node: Node): readonly Node[] {
  const { operands } = node;
  if (node.kind !== 'call' && node.kind !== 'window') return operands;
  if (node.kind === 'window') return IDENTIFYING.has(node.name) || PICKING.has(node.name) ? [] : operands;
  if (READS_TEXT.has(node.name)) return operands.slice(1);
  if (TIMES_FROM.has(node.name)) return operands.slice(0, TIMES_FROM.get(node.name));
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
  const differences = differencesIn(nodes);
  const computed = [
    ...nodes
      .filter((node) => !differences.has(node))
      .filter((node) => !namesOf(operandOfCast(node)).some((name) => castTimes.includes(name)))
      .flatMap(computedBy),
    ...rootsOf(items.filter((item) => !isPassedOn(item))),
    ...timesOf(calls.filter(({ frame }) => frame.unit === 'number')),
    ...calls.flatMap(({ orderBy }) => rootsOf(orderBy.slice(1))),
  ];
  const guesses = [
    ['string', namesOf([...calls.flatMap(({ partitionBy }) => rootsOf(partitionBy)), ...counted, ...compared])],
    [
      'timestamp',
      [...namesOf(timesOf(calls)), ...castTimes, ...namesOf([...differences].flatMap(({ operands }) => operands))],
    ],
    ['double', namesOf(computed)],
  ] as const;
  return new Map(guesses.flatMap(([type, names]) => names.map((name) => [name, type] as const)));
}
