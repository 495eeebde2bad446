/*
 * Finds conditions that no row can meet. A comparison with constants has one result all the way between two neighbouring
 * constants, so a few samples stand for every value. Whatever is more complicated than that is taken to be possible.
 */
import {
  type Column,
  columnFromValues,
  denseVector,
  Frame,
  lengthOf,
  type NamedColumn,
  nameKey,
  Verdicts,
} from '../frame/index.ts';
import { expressionOf } from './expression.ts';
import { readerOf } from './series.ts';
import { parseExpression } from './syntax/parser.ts';
import { type Node, signatureOf, walk } from './syntax/tree.ts';
import { isNumber } from './types.ts';

/** What a column can hold: one of some values, or a number in a range. With `slots`, it is a vector of such numbers. */
export type Domain =
  | { readonly values: readonly (string | number)[] }
  | { readonly range: readonly [low: number, high: number]; readonly slots?: number };

/** By `nameKey`. */
export type Domains = ReadonlyMap<string, Domain>;

const ANY_NUMBER: Exclude<Domain, { values: unknown }> = {
  range: [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY],
};
const COMPARISONS = new Set('= == <> != < <= > >= <=> between in isnull isnotnull'.split(' '));

const isCall = (node: Node, ...names: string[]): boolean => node.kind === 'call' && names.includes(node.name);
const nameOf = (node: Node): string | undefined => (node.kind === 'column' ? node.path.join('.') : undefined);
const isConstant = (node: Node): boolean =>
  node.kind === 'literal' || (isCall(node, 'negative') && node.operands[0].kind === 'literal');

/** The column that a node is, or is one slot of. */
function columnOf(node: Node): string | undefined {
  return nameOf(isCall(node, '[]') && isConstant(node.operands[1]) ? node.operands[0] : node);
}

/** Undefined for a constant that is not a number. */
function numberIn(node: Node): number | undefined {
  if (node.kind === 'literal') return isNumber(node.value.type) ? Number(readerOf(node.value)(0)) : undefined;
  const inner = numberIn(node.operands[0]);
  return inner === undefined ? undefined : -inner;
}

interface Tests {
  readonly subjects: readonly Node[];
  readonly constants: readonly Node[];
}

/** What a node compares, if it is made only of comparisons between columns and constants. */
function testsIn(node: Node): Tests | undefined {
  if (isConstant(node)) return { subjects: [], constants: [] };
  if (isCall(node, 'and', 'or', 'not')) {
    const parts = node.operands.flatMap((operand) => testsIn(operand) ?? []);
    if (parts.length < node.operands.length) return undefined;
    return {
      subjects: parts.flatMap(({ subjects }) => subjects),
      constants: parts.flatMap(({ constants }) => constants),
    };
  }
  if (node.kind !== 'call' || !COMPARISONS.has(node.name)) return undefined;
  const subjects = node.operands.filter((operand) => !isConstant(operand));
  if (subjects.length > 1 || subjects.some((subject) => columnOf(subject) === undefined)) return undefined;
  return { subjects, constants: node.operands.filter(isConstant) };
}

function numbersAround(constants: readonly number[], [low, high]: readonly [number, number]): number[] {
  const edges = [low, ...constants.filter((edge) => edge > low && edge < high).sort((a, b) => a - b), high];
  return edges.flatMap((edge, at) => (at === 0 ? edge : [edges[at - 1] / 2 + edge / 2, edge]));
}

/** Undefined if no few values can stand for all. */
function samplesOf(subject: Node, constants: readonly Node[], domains: Domains): Column | undefined {
  const name = columnOf(subject) ?? '';
  const known = domains.get(nameKey(name));
  const columnWith = (values: readonly unknown[]): Column =>
    columnFromValues({ name }, values, new Verdicts(values.length));
  if (known && 'values' in known) return columnWith(known.values);
  const numbers = constants.flatMap((constant) => numberIn(constant) ?? []);
  const isNull = (constant: Node): boolean => constant.kind === 'literal' && constant.value.type === 'null';
  // Longs this large have neighbours that a double cannot tell from them.
  if (numbers.some((number) => Math.abs(number) > Number.MAX_SAFE_INTEGER)) return undefined;
  if (numbers.length + constants.filter(isNull).length < constants.length) return undefined;
  const { range, slots } = known ?? ANY_NUMBER;
  const samples = numbersAround(numbers, range);
  if (slots !== undefined) return denseVector(name, samples.length, Array(slots).fill(Float64Array.from(samples)));
  if (!known && nameOf(subject) === undefined) return undefined;
  return columnWith(known ? samples : [...samples, Number.NaN, null]);
}

function conjunctsOf(node: Node): Node[] {
  return isCall(node, 'and') ? node.operands.flatMap(conjunctsOf) : [node];
}

/** Conditions on one and the same subject. */
function holdTogether(text: string, conditions: readonly Node[], domains: Domains): boolean {
  const tests = conditions.flatMap((condition) => testsIn(condition) ?? []);
  const [subject] = tests[0].subjects;
  const constants = tests.flatMap((own) => own.constants);
  const samples = subject && samplesOf(subject, constants, domains);
  if (subject && !samples) return true;
  const columns: NamedColumn[] = samples ? [[columnOf(subject) ?? '', samples]] : [];
  const frame = new Frame(samples ? lengthOf(samples) : 1, columns);
  const verdicts = new Verdicts(frame.length);
  for (const root of conditions) expressionOf({ text, root }, { schemaless: true }).filter(frame, verdicts);
  return verdicts.live > 0;
}

function mayHold(text: string, node: Node, domains: Domains): boolean {
  const bySubject = new Map<string | undefined, Node[]>();
  for (const conjunct of conjunctsOf(node)) {
    const subjects = new Set(testsIn(conjunct)?.subjects.map(signatureOf) ?? ['', 'unknown']);
    const [subject] = subjects;
    if (subjects.size <= 1) bySubject.set(subject, [...(bySubject.get(subject) ?? []), conjunct]);
    else if (isCall(conjunct, 'or') && !conjunct.operands.some((operand) => mayHold(text, operand, domains)))
      return false;
  }
  return [...bySubject.values()].every((conditions) => holdTogether(text, conditions, domains));
}

/** False if the condition may hold for some row, or if that cannot be told. */
export function isNeverTrue(text: string, domains: Domains): boolean {
  return !mayHold(text, parseExpression(text), domains);
}

/** A use such as `probability[2]` of a vector that has no such slot. It is null in every row. */
export function missingSlotIn(text: string, domains: Domains): string | undefined {
  for (const node of walk(parseExpression(text))) {
    const name = isCall(node, '[]') ? columnOf(node) : undefined;
    const domain = name === undefined ? undefined : domains.get(nameKey(name));
    const slot = domain && numberIn(node.operands[1]);
    if (domain && 'range' in domain && slot !== undefined && !(slot >= 0 && slot < (domain.slots ?? 0)))
      return `${name}[${slot}]`;
  }
  return undefined;
}
