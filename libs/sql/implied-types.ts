import { nameKey } from '../frame/index.ts';
import { TEXT_FUNCTION_NAMES } from './functions/index.ts';
import { parseStatement } from './syntax/clauses.ts';
import { parseExpression } from './syntax/parser.ts';
import { type Node, walk } from './syntax/tree.ts';

type Implied = 'string' | 'boolean';

/** Functions whose first operand is text, or a time, which a record holds as text. */
const READS_TEXT = new Set([
  ...TEXT_FUNCTION_NAMES.filter((name) => name !== 'chr' && name !== 'char'),
  ...['to_date', 'to_timestamp', 'unix_timestamp', 'date_format', 'datediff', 'year', 'quarter', 'month'],
  ...['weekofyear', 'day', 'dayofmonth', 'dayofyear', 'dayofweek', 'weekday', 'hour', 'minute', 'second'],
]);
/** Functions whose operands all have one type. */
const ALIKE = new Set('= == <> != < <= > >= <=> in between coalesce nvl ifnull nullif'.split(' '));

function operandsOf(node: Node, type: Implied): readonly Node[] {
  const { operands } = node;
  const ifAlike = (nodes: readonly Node[]): readonly Node[] =>
    nodes.some((own) => own.kind === 'literal' && own.value.type === type) ? nodes : [];
  if (node.kind === 'case') {
    const tests = operands.slice(0, -1).filter((_, at) => at === 0 || at % 2 === Number(node.hasSubject));
    if (node.hasSubject) return ifAlike(tests);
    return type === 'boolean' ? tests : [];
  }
  if (node.kind !== 'call') return [];
  if (ALIKE.has(node.name)) return ifAlike(operands);
  if (type === 'string') return READS_TEXT.has(node.name) ? operands.slice(0, 1) : [];
  if (node.name === 'if') return operands.slice(0, 1);
  return ['and', 'or', 'not'].includes(node.name) ? operands : [];
}

/** The columns that a SELECT statement uses as text or as conditions, by `nameKey`. */
export function typesImpliedBy(statement: string): Map<string, Implied> {
  const { items, where } = parseStatement(statement);
  const conditions = where === undefined ? [] : [parseExpression(where)];
  const nodes = [...items.flatMap((item) => (item === '*' ? [] : item.root)), ...conditions].flatMap((root) => [
    ...walk(root),
  ]);
  const types = new Map<string, Implied>();
  for (const type of ['string', 'boolean'] as const) {
    for (const used of [...nodes.flatMap((node) => operandsOf(node, type)), ...(type === 'boolean' ? conditions : [])])
      if (used.kind === 'column') types.set(nameKey(used.path.join('.')), type);
  }
  return types;
}
