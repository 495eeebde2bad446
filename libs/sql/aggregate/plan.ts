import { quote, ScorelineError, suggest } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { errorAt } from '../errors.ts';
import { check, type ParsedExpression } from '../evaluate.ts';
import { AGGREGATE_NAMES } from '../functions/index.ts';
import { requireDistinct } from '../select.ts';
import { type NamedExpression, type Ordering, parseItem, parseOrdering } from '../syntax/clauses.ts';
import { parseExpression } from '../syntax/parser.ts';
import { type Node, signatureOf } from '../syntax/tree.ts';
import type { AggregateName } from './accumulators.ts';

export interface AggregateSpec {
  /** Expressions, each with an optional `AS name`. With none, all rows are one group. */
  readonly groupBy?: readonly string[];
  /** By name: expressions of aggregates and of the keys. */
  readonly columns: Readonly<Record<string, string>>;
  /** Expressions of the same, or of the result's columns, each with an optional direction. */
  readonly orderBy?: readonly string[];
}

/** One use of an aggregate function. `root` is its operand. */
export interface Call extends ParsedExpression {
  readonly name: AggregateName;
  readonly signature: string;
}

/**
 * An aggregate in two steps. Keys and calls are evaluated on the rows, and kept by group. Outputs and orderings are
 * evaluated on a frame of groups, which has the keys by their names and the calls by {@link callColumn}.
 */
export interface AggregatePlan {
  readonly keys: readonly (NamedExpression & { readonly signature: string })[];
  readonly calls: readonly Call[];
  readonly outputs: readonly NamedExpression[];
  readonly orderings: readonly Ordering[];
}

export function callColumn(index: number): string {
  return `\0${index}`;
}

function isAggregate(name: string): name is AggregateName {
  return (AGGREGATE_NAMES as readonly string[]).includes(name);
}

function planKey(text: string): AggregatePlan['keys'][number] {
  const key = parseItem(text);
  if (key === '*') throw new ScorelineError('BAD_EXPRESSION', 'groupBy cannot hold *. Name the columns');
  check(key);
  return { ...key, signature: signatureOf(key.root) };
}

export function planAggregate({ groupBy = [], columns, orderBy = [] }: AggregateSpec): AggregatePlan {
  const keys = groupBy.map(planKey);
  const keyNames = keys.map(({ name }) => name);
  const allNames = [...keyNames, ...Object.keys(columns)];
  requireDistinct(allNames);
  const calls: Call[] = [];

  const register = (text: string, name: AggregateName, node: Node): string => {
    if (node.operands.length !== 1)
      throw errorAt(text, node.at, `${name} takes 1 argument, not ${node.operands.length}`);
    const call = { text, name, root: node.operands[0], signature: signatureOf(node) };
    check(call);
    const known = calls.findIndex(({ signature }) => signature === call.signature);
    return callColumn(known >= 0 ? known : calls.push(call) - 1);
  };

  /** Rewrites a tree to read the frame of groups, in which only the `visible` names and the calls exist. */
  const overGroups = (text: string, node: Node, visible: readonly string[]): Node => {
    const reference = (name: string): Node => ({ kind: 'column', path: [name], at: node.at, height: 0, operands: [] });
    if (node.kind === 'call' && isAggregate(node.name)) return reference(register(text, node.name, node));
    if (node.kind === 'window') return node;
    const key = keys.find(({ root, signature }) => root.height === node.height && signature === signatureOf(node));
    if (key) return reference(key.name);
    if (node.kind !== 'column')
      return { ...node, operands: node.operands.map((operand) => overGroups(text, operand, visible)) };
    const name = node.path.join('.');
    if (visible.some((own) => nameKey(own) === nameKey(name))) return node;
    const advice = visible === keyNames ? `Add it to groupBy, or write max(${name})` : suggest(name, visible);
    throw errorAt(text, node.at, `${quote(name)} is neither a key nor inside an aggregate. ${advice}`);
  };

  const outputs = Object.entries(columns).map(([name, text]) => ({
    name,
    text,
    root: overGroups(text, parseExpression(text), keyNames),
  }));
  const orderings = orderBy
    .map(parseOrdering)
    .map((own) => ({ ...own, root: overGroups(own.text, own.root, allNames) }));
  for (const source of [...outputs, ...orderings]) check(source);
  for (const { text, root } of orderings)
    if (root.kind === 'literal') throw errorAt(text, root.at, 'a constant gives no order. Name a column');
  return { keys, calls, outputs, orderings };
}
