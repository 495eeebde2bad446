import { quote, suggest } from '../core/index.ts';
import {
  bytesHeld,
  type Column,
  type Frame,
  isScalar,
  isText,
  NUMBER_BYTES,
  nullColumn,
  Verdicts,
} from '../frame/index.ts';
import { cast, tryCast } from './cast.ts';
import { restored } from './column-types.ts';
import { Elements } from './elements.ts';
import { ExpressionError, errorAt, TypeMismatch } from './errors.ts';
import { vectorAsArray } from './functions/array-operands.ts';
import { equal } from './functions/comparison.ts';
import { chooseBranches, mergeBranches } from './functions/conditional.ts';
import type { Lambda } from './functions/define.ts';
import { findFunction, REFUSING_NAMES } from './functions/index.ts';
import { memberOf } from './json.ts';
import { SQL_LIMITS } from './limits.ts';
import { arraysGivenTo } from './nested-columns.ts';
import { pick } from './pick.ts';
import { constant, OverLimit, type Series } from './series.ts';
import type { Node } from './syntax/tree.ts';
import { isInterval, isNested, type SqlType, TYPE_NAMES } from './types.ts';

export interface SqlOptions {
  /**
   * The frames hold records with no declared schema, so a column's type can differ between frames. An absent
   * column, or a value of a type that its operator cannot take, is then null, and no record can make a batch throw.
   */
  readonly schemaless?: boolean;
}

/** A parsed expression, with the text that its errors quote. */
export interface ParsedExpression {
  readonly text: string;
  readonly root: Node;
}

function canFailRow(node: Node): boolean {
  return (node.kind === 'call' && REFUSING_NAMES.has(node.name)) || node.operands.some(canFailRow);
}

function holdsMixedValues(column: Column): boolean {
  if (column.type !== 'json') return false;
  const isSingle = (code: number): boolean => code >= 0 && !'[{'.includes(column.dictionary[code][0]);
  return column.codes.some(isSingle) && column.codes.every((code) => code < 0 || isSingle(code));
}

/** A lambda that is being evaluated. */
interface Scope {
  readonly elements: Elements;
  readonly parameters: ReadonlyMap<string, Series>;
  /** The verdicts on the rows that own the elements. */
  readonly owners: Verdicts;
}

/** Evaluates a tree on one batch, a whole column at a time. Types are settled as it goes, from those of the batch. */
class Evaluation {
  readonly #text: string;
  /** Absent in a check, where every column is of unknown type. */
  readonly #frame: Frame | undefined;
  /** Inside a branch, only the rows that take it are live. */
  #verdicts: Verdicts;
  readonly #schemaless: boolean;
  /** Characters in the texts computed from constants, which belong to no row. */
  #constants = 0;
  /** Inside a function that is `exact`, such as `hash`. */
  #exact: boolean;
  /** The outermost first. Inside a lambda the rows are the elements of the last. */
  readonly #scopes: Scope[] = [];

  constructor(text: string, frame: Frame | undefined, verdicts: Verdicts, schemaless: boolean, exact = false) {
    this.#exact = exact;
    this.#text = text;
    this.#frame = frame;
    this.#verdicts = verdicts;
    this.#schemaless = schemaless;
  }

  run(node: Node, finish?: (result: Series) => Series): Series {
    try {
      const result = this.#computeAndCharge(node);
      return finish ? finish(result) : result;
    } catch (error) {
      if (error instanceof TypeMismatch && this.#schemaless) return this.#unknown();
      throw error instanceof ExpressionError ? errorAt(this.#text, node.at, error.message) : error;
    }
  }

  /** Computes a node and charges the budget. Its operands are freed, so its result replaces them in the count. */
  #computeAndCharge(node: Node): Series {
    if (node.kind === 'literal') return node.value;
    const { budget } = this.#verdicts;
    const before = budget?.held ?? 0;
    let result = this.#compute(node);
    const isStated =
      node.kind === 'cast' || isNested(result.type) || (node.kind === 'call' && TYPE_NAMES.has(node.name));
    if (this.#exact && result.guessed && isStated) result = { ...result, guessed: false };
    if (result.constant && isText(result.column)) this.#constants += result.column.dictionary[0]?.length ?? 0;
    if (this.#constants > SQL_LIMITS.constants.max)
      throw new ExpressionError(new OverLimit(SQL_LIMITS.constants).message);
    if (!budget) return result;
    budget.held = before;
    // An input column is already in memory, but a cast may be about to copy it.
    budget.hold(node.kind === 'column' ? NUMBER_BYTES * this.#verdicts.length : bytesHeld(result.column));
    return result;
  }

  #compute(node: Exclude<Node, { kind: 'literal' }>): Series {
    if (node.kind === 'column') return this.#column(node.path, node.at);
    if (node.kind === 'parameter') return this.#parameter(node.name);
    if (node.kind === 'lambda')
      throw new ExpressionError('a lambda can only follow the array of filter, transform, exists or forall');
    if (node.kind === 'cast') {
      const [operand] = this.#charged([this.run(node.operands[0])]);
      return (node.tries ? tryCast : cast)(operand, node.type, this.#verdicts);
    }
    if (node.kind === 'case') return this.#case(node.operands, node.hasSubject);
    if (node.kind === 'window')
      throw new ExpressionError(
        'a window function belongs in a WithColumn stage, and not inside another window function',
      );
    const { apply, exact = false, takesLambda, quadratic } = findFunction(node.name, node.operands.length);
    if (node.name === 'if') return this.#case(node.operands, false);
    const last = node.operands[node.operands.length - 1];
    const lambda = takesLambda && last.kind === 'lambda' ? this.#lambda(last.parameters, last.operands[0]) : undefined;
    const wasExact = this.#exact;
    this.#exact ||= exact;
    try {
      const operands: Series[] = [];
      for (const operand of lambda ? node.operands.slice(0, -1) : node.operands) {
        const series = this.run(operand);
        // A model reads a column of mixed types as text, so in training it must be hashed or formatted as text too.
        const isInput =
          exact && !this.#schemaless && operand.kind === 'column' && !arraysGivenTo(node).includes(operand);
        operands.push(isInput && holdsMixedValues(series.column) ? cast(series, 'string', this.#verdicts) : series);
      }
      return apply(this.#charged(operands, quadratic), this.#verdicts, lambda);
    } finally {
      this.#exact = wasExact;
    }
  }

  /** Inside a lambda, counts an operation on these operands against the limit. */
  #charged(operands: readonly Series[], quadratic?: boolean): readonly Series[] {
    return this.#scopes.at(-1)?.elements.charge(operands, this.#verdicts, quadratic) ?? operands;
  }

  #lambda(names: readonly string[], body: Node): Lambda {
    const run: Lambda['run'] = (array, element) => {
      const owners = this.#verdicts;
      const elements = new Elements(array, owners, this.#scopes.at(-1)?.elements);
      const parameters = new Map(
        names.map((name, at) => [name, at === 0 ? elements.values(element) : elements.indexes()]),
      );
      this.#scopes.push({ elements, parameters, owners });
      this.#verdicts = elements.verdicts;
      try {
        const [results] = this.#charged([this.run(body)]);
        elements.settle();
        return { elements, results };
      } finally {
        this.#scopes.pop();
        this.#verdicts = owners;
      }
    };
    return { parameters: names.length, run };
  }

  /** A series from outside the lambdas from `depth` on, with a value for each element of the innermost. */
  #spread(series: Series, depth: number): Series {
    return this.#scopes.slice(depth).reduce((own, { elements }) => elements.spread(own), series);
  }

  #parameter(name: string): Series {
    const depth = this.#scopes.findLastIndex(({ parameters }) => parameters.has(name));
    const series = this.#scopes[depth]?.parameters.get(name);
    if (!series) throw new ExpressionError("a window or an aggregate cannot read a lambda's parameter");
    return this.#spread(series, depth + 1);
  }

  #case(operands: readonly Node[], hasSubject: boolean): Series {
    const subject = hasSubject ? this.run(operands[0]) : undefined;
    const arms = operands.slice(Number(hasSubject));
    const { budget } = this.#verdicts;
    const before = budget?.held ?? 0;
    const condition = (arm: number, isOpen: (row: number) => boolean): Series => {
      const test = this.#runFor(arms[2 * arm], isOpen);
      if (budget) budget.held = before;
      const [left, right] = this.#charged(subject ? [test, subject] : [test]);
      return right ? equal(right, left, this.#verdicts) : left;
    };
    const choice = chooseBranches(arms.length >> 1, condition, this.#verdicts);
    const branches = arms
      .filter((_, i) => i % 2 === 1 || i === arms.length - 1)
      .map((branch, arm) => this.#runFor(branch, (row) => choice.arms[row] === arm));
    return mergeBranches(choice, this.#charged(branches), this.#verdicts);
  }

  /** Runs a tree that only some rows need. No other row can fail in it, so a condition can guard a costly function. */
  #runFor(node: Node, needs: (row: number) => boolean): Series {
    if (this.#scopes.length === 0 && !canFailRow(node)) return this.run(node);
    const all = this.#verdicts;
    this.#verdicts = all.only(needs);
    try {
      const result = this.run(node);
      for (const [row, { code, message }] of this.#verdicts.failures()) all.fail(row, code, message);
      return result;
    } finally {
      this.#verdicts = all;
    }
  }

  /** The column with the whole dotted name, or else a nested field of the `json` column that the longest prefix names. */
  #column(path: readonly string[], at: number): Series {
    const frame = this.#frame;
    if (!frame) return this.#unknown();
    for (let length = path.length; length > 0; length--) {
      const column = frame.find(path.slice(0, length).join('.'));
      if (column && length === path.length) return this.#series(column);
      if (column?.type !== 'json') continue;
      const [container, names] = [this.#series(column), path.slice(length)];
      const field = (inner: Series, name: string): Series =>
        findFunction('[]', 2).apply(this.#charged([inner, constant('string', name)]), this.#verdicts);
      if (isNested(container.type)) return names.reduce(field, container);
      return pick(this.#charged([container]), this.#verdicts, (json: string) =>
        names.reduce<string | undefined>((inner, name) => inner && memberOf(inner, name), json),
      );
    }
    if (this.#schemaless) return this.#unknown();
    const name = path.join('.');
    throw errorAt(this.#text, at, `there is no column ${quote(name)}. ${suggest(name, frame.names)}`, 'MISSING_COLUMN');
  }

  #series(column: Column): Series {
    const rows = this.#scopes[0]?.owners ?? this.#verdicts;
    // Elements can share the text of an array, where each would need a copy of a vector.
    if (column.type === 'vector' && this.#scopes.length > 0) return this.#spread(vectorAsArray(column, rows), 0);
    const typed = restored(column, this.#exact, rows);
    if (typed) return this.#spread(typed, 0);
    const guessed = column.type === 'json' || (this.#schemaless && isScalar(column));
    // A field that no record of the batch has is decoded as text, which says nothing about its type.
    if (guessed && isText(column) && column.codes.every((code) => code < 0)) return this.#unknown();
    return this.#spread({ type: column.type, column, constant: false, guessed }, 0);
  }

  #unknown(): Series {
    return { type: 'null', column: nullColumn('string', this.#verdicts.length), constant: false };
  }
}

export const INTERVAL_REFUSED = 'a window or an aggregate cannot hold an interval. Cast it to bigint';

/** The series in a type that windows and aggregates can keep. */
function plain(series: Series): Series {
  if (isInterval(series.type)) throw new TypeMismatch(INTERVAL_REFUSED);
  return isNested(series.type) ? { ...series, type: 'json' } : series;
}

type Evaluate = (source: ParsedExpression, frame: Frame, verdicts: Verdicts, options: SqlOptions) => Series;

function evaluator(finish?: (result: Series) => Series): Evaluate {
  return ({ text, root }, frame, verdicts, options) =>
    new Evaluation(text, frame, verdicts, options.schemaless ?? false).run(root, finish);
}

export const evaluateTyped = evaluator();

/** As {@link evaluateTyped}, with a nested result as `json`, and an interval refused. */
export const evaluate = evaluator(plain);

/** Finds the mistakes that need no data, such as an unknown function or a bad pattern, by running on no rows. */
export function checkTyped({ text, root }: ParsedExpression): Series {
  return new Evaluation(text, undefined, new Verdicts(0), false).run(root);
}

/** As {@link checkTyped}, for what {@link evaluate} will run. */
export function check({ text, root }: ParsedExpression): Series {
  return new Evaluation(text, undefined, new Verdicts(0), false).run(root, plain);
}

/** The result's type in Spark, where the columns that earlier SQL made have their finer types. */
export function exactTypeOf({ text, root }: ParsedExpression, frame: Frame): SqlType {
  return new Evaluation(text, frame.slice(0, 0), new Verdicts(0), false, true).run(root).type;
}
