import { nameKey } from '../../frame/index.ts';
import type { Series } from '../series.ts';
import type { SqlType } from '../types.ts';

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
  | { readonly kind: 'cast'; readonly type: SqlType; readonly tries?: boolean }
  /** An operator is a call of the function that has its symbol or keyword as a name. */
  | { readonly kind: 'call'; readonly name: string }
  /** The operands are the subject if there is one, then each WHEN and its THEN, then the ELSE. */
  | { readonly kind: 'case'; readonly hasSubject: boolean };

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
