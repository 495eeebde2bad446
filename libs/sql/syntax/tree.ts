import { nameKey } from '../../frame/index.ts';
import { readerOf, type Series } from '../series.ts';
import { type SqlType, typeName } from '../types.ts';

interface Located {
  /** The node's position in the text, for errors. */
  readonly at: number;
  /** The operators between here and the deepest leaf. */
  readonly height: number;
  readonly operands: readonly Node[];
}

export type Shape =
  | { readonly kind: 'literal'; readonly value: Series }
  | { readonly kind: 'column'; readonly path: readonly string[] }
  /** `x -> body` or `(x, i) -> body`. The operand is the body, and the names are by `nameKey`. */
  | { readonly kind: 'lambda'; readonly parameters: readonly string[] }
  /** A use of a lambda's parameter, which hides any column of its name. */
  | { readonly kind: 'parameter'; readonly name: string }
  | { readonly kind: 'cast'; readonly type: SqlType; readonly tries?: boolean }
  /** An operator is a call of the function that has its symbol or keyword as a name. */
  | { readonly kind: 'call'; readonly name: string }
  /** The operands are the subject if there is one, then each WHEN and its THEN, then the ELSE. */
  | { readonly kind: 'case'; readonly hasSubject: boolean }
  /** The operands are the arguments, and then the condition of FILTER if there is one. */
  | ({ readonly kind: 'window'; readonly name: string; readonly over: WindowSpec } & CallModifiers);

export interface CallModifiers {
  readonly distinct: boolean;
  readonly filtered: boolean;
  readonly ignoreNulls: boolean;
}

/** How far back a frame reaches. UNBOUNDED PRECEDING is Infinity, and CURRENT ROW is 0. */
export interface FrameSpec {
  /** `time` is a RANGE of intervals, in milliseconds. A `range` with no number in it suits any ORDER BY. */
  readonly unit: 'rows' | 'time' | 'number' | 'range';
  readonly start: number;
  readonly end: number;
}

/** What follows OVER, or the definition of a named window. */
export interface WindowSpec {
  /** The text that its nodes' positions refer to. */
  readonly text: string;
  readonly at: number;
  /** A named window, which gives the parts that this one leaves out. */
  readonly base?: string;
  readonly partitionBy?: readonly Node[];
  readonly orderBy?: readonly Node[];
  readonly frame?: FrameSpec;
}

export type Node = Shape & Located;

export function* walk(root: Node): Generator<Node> {
  const waiting = [root];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    yield node;
    for (let i = node.operands.length - 1; i >= 0; i--) waiting.push(node.operands[i]);
  }
}

/** Each name once, in its first spelling. */
export function distinctNames(names: Iterable<string>): string[] {
  const spellings = new Map<string, string>();
  for (const name of names) if (!spellings.has(nameKey(name))) spellings.set(nameKey(name), name);
  return [...spellings.values()];
}

/** The columns that the tree reads. A nested field is named by its dotted path. */
export function columnsOf(root: Node): string[] {
  return distinctNames([...walk(root)].flatMap((node) => (node.kind === 'column' ? [node.path.join('.')] : [])));
}

function labelOf(node: Node): unknown {
  if (node.kind === 'literal') return [typeName(node.value.type), String(readerOf(node.value)(0))];
  if (node.kind === 'column') return nameKey(node.path.join('.'));
  if (node.kind === 'cast') return typeName(node.type);
  if (node.kind === 'lambda') return node.parameters;
  return node.kind === 'case' ? node.hasSubject : node.name;
}

/** Equal for trees that differ only in spacing, brackets and letter case. Saved totals are matched by it. */
export function signatureOf(root: Node): string {
  return JSON.stringify([...walk(root)].map((node) => [node.kind, labelOf(node), node.operands.length]));
}
