/* What a tree shows, with no data, of which columns hold arrays, maps or structs. */
import { distinctNames, type Node, walk } from './syntax/tree.ts';

/** Functions whose first operand is an array or a map, and never a single value. */
const READS_ONE = new Set(
  `[] get element_at try_element_at size cardinality array_size array_contains array_position array_remove array_max
  array_min array_distinct array_compact array_join sort_array slice filter transform exists forall map_keys map_values
  map_contains_key`.split(/\s+/),
);
const READS_TWO = new Set(['array_union', 'array_intersect', 'array_except']);

export function arraysGivenTo(node: Node): readonly Node[] {
  if (node.kind !== 'call') return [];
  return READS_TWO.has(node.name) ? node.operands : node.operands.slice(0, Number(READS_ONE.has(node.name)));
}

/** Whether the tree makes structs or maps, or picks them by a lambda, so that its result may have fields. */
export function makesFields(root: Node): boolean {
  return [...walk(root)].some(
    (node) => node.kind === 'lambda' || (node.kind === 'call' && (node.name === 'from_json' || node.name === 'map')),
  );
}

/** The columns that the tree reads as arrays or maps. */
export function arrayColumnsOf(root: Node): string[] {
  const operands = [...walk(root)].flatMap(arraysGivenTo);
  return distinctNames(operands.flatMap((node) => (node.kind === 'column' ? node.path.join('.') : [])));
}
