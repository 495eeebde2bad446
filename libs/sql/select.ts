import { quote, ScorelineError } from '../core/index.ts';
import { Frame, inSlices, type NamedColumn, nameKey, type Verdicts } from '../frame/index.ts';
import type { SqlOptions } from './evaluate.ts';
import { type Expression, expressionOf } from './expression.ts';
import { type NamedExpression, parseItem } from './syntax/clauses.ts';
import { distinctNames } from './syntax/tree.ts';

export interface SelectOutput {
  readonly name: string;
  readonly expression: Expression;
}

export interface Select {
  /** The columns that its expressions read. */
  readonly columns: readonly string[];
  /** The select list has a `*`, and so passes on every column. */
  readonly star: boolean;
  /** The columns that it names, in order. */
  readonly outputs: readonly SelectOutput[];
  apply(frame: Frame, verdicts: Verdicts): Frame;
}

export function requireDistinct(names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(nameKey(name)))
      throw new ScorelineError('BAD_EXPRESSION', `Two columns would be called ${quote(name)}. Rename one with AS`);
    seen.add(nameKey(name));
  }
}

function selectOf(items: readonly (NamedExpression | '*')[], options: SqlOptions): Select {
  const compiled = items.map((item) =>
    item === '*' ? item : { name: item.name, expression: expressionOf(item, options) },
  );
  const outputs = compiled.filter((item) => item !== '*');
  requireDistinct(outputs.map(({ name }) => name));
  const named = new Set(outputs.map(({ name }) => nameKey(name)));
  const compute = (frame: Frame, verdicts: Verdicts): Frame => {
    const columns = compiled.flatMap((item): NamedColumn[] =>
      item === '*'
        ? frame.columns.filter(([name]) => !named.has(nameKey(name)))
        : [[item.name, item.expression.evaluate(frame, verdicts)]],
    );
    return new Frame(frame.length, columns);
  };
  return {
    columns: distinctNames(outputs.flatMap(({ expression }) => expression.columns)),
    star: outputs.length < items.length,
    outputs,
    apply: (frame, verdicts) => inSlices(frame, verdicts, compute),
  };
}

/** Each item is `*`, or an expression with an optional `AS name`. A named column takes the place of one from `*`. */
export function compileSelect(items: readonly string[], options: SqlOptions = {}): Select {
  return selectOf(items.map(parseItem), options);
}
