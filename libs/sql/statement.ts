import { compileCondition, type Expression } from './expression.ts';
import { requireDistinct } from './select.ts';
import { parseStatement } from './syntax/clauses.ts';
import { compileColumn, type WindowExpression } from './windows/features.ts';

export interface Statement {
  /** The columns that it names, in order. */
  readonly outputs: readonly { readonly name: string; readonly expression: Expression | WindowExpression }[];
  readonly where?: Expression;
  readonly whereText?: string;
}

/** `SELECT … FROM __THIS__ [WHERE …] [WINDOW …]`, the statement of Spark's SQLTransformer. */
export function compileStatement(text: string): Statement {
  const { items, where, windows } = parseStatement(text);
  const outputs = items.flatMap((item) =>
    item === '*' ? [] : { name: item.name, expression: compileColumn(item, windows) },
  );
  requireDistinct(outputs.map(({ name }) => name));
  return { outputs, where: where === undefined ? undefined : compileCondition(where), whereText: where };
}
