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
import { ExpressionError, errorAt, TypeMismatch } from './errors.ts';
import { equal } from './functions/comparison.ts';
import { chooseBranches, mergeBranches } from './functions/conditional.ts';
import { findFunction, TEXT_FUNCTION_NAMES } from './functions/index.ts';
import { memberOf, pick } from './json.ts';
import { SQL_LIMITS } from './limits.ts';
import { OverLimit, type Series } from './series.ts';
import type { Node } from './syntax/tree.ts';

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

/** The functions in which a row can go over a limit. */
const LIMITED = new Set([...TEXT_FUNCTION_NAMES, 'date_format', 'from_unixtime']);

function canExceedLimit(node: Node): boolean {
  return (node.kind === 'call' && LIMITED.has(node.name)) || node.operands.some(canExceedLimit);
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

  constructor(text: string, frame: Frame | undefined, verdicts: Verdicts, schemaless: boolean) {
    this.#text = text;
    this.#frame = frame;
    this.#verdicts = verdicts;
    this.#schemaless = schemaless;
  }

  run(node: Node): Series {
    try {
      return this.#computeAndCharge(node);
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
    const result = this.#compute(node);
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
    if (node.kind === 'cast')
      return (node.tries ? tryCast : cast)(this.run(node.operands[0]), node.type, this.#verdicts);
    if (node.kind === 'case') return this.#case(node.operands, node.hasSubject);
    if (node.kind === 'window')
      throw new ExpressionError(
        'a window function belongs in a WithColumn stage, and not inside another window function',
      );
    const { apply } = findFunction(node.name, node.operands.length);
    if (node.name === 'if') return this.#case(node.operands, false);
    const operands: Series[] = [];
    for (const operand of node.operands) operands.push(this.run(operand));
    return apply(operands, this.#verdicts);
  }

  #case(operands: readonly Node[], hasSubject: boolean): Series {
    const subject = hasSubject ? this.run(operands[0]) : undefined;
    const arms = operands.slice(Number(hasSubject));
    const { budget } = this.#verdicts;
    const before = budget?.held ?? 0;
    const condition = (arm: number, isOpen: (row: number) => boolean): Series => {
      const test = this.#runFor(arms[2 * arm], isOpen);
      if (budget) budget.held = before;
      return subject ? equal(subject, test, this.#verdicts) : test;
    };
    const choice = chooseBranches(arms.length >> 1, condition, this.#verdicts);
    const branches = arms
      .filter((_, i) => i % 2 === 1 || i === arms.length - 1)
      .map((branch, arm) => this.#runFor(branch, (row) => choice.arms[row] === arm));
    return mergeBranches(choice, branches, this.#verdicts);
  }

  /** Runs a tree that only some rows need. No other row can fail in it, so a condition can guard a costly function. */
  #runFor(node: Node, needs: (row: number) => boolean): Series {
    if (!canExceedLimit(node)) return this.run(node);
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
      return pick([this.#series(column)], this.#verdicts, (json: string) =>
        path.slice(length).reduce<string | undefined>((inner, name) => inner && memberOf(inner, name), json),
      );
    }
    if (this.#schemaless) return this.#unknown();
    const name = path.join('.');
    throw errorAt(this.#text, at, `there is no column ${quote(name)}. ${suggest(name, frame.names)}`, 'MISSING_COLUMN');
  }

  #series(column: Column): Series {
    const guessed = column.type === 'json' || (this.#schemaless && isScalar(column));
    // A field that no record of the batch has is decoded as text, which says nothing about its type.
    if (guessed && isText(column) && column.codes.every((code) => code < 0)) return this.#unknown();
    return { type: column.type, column, constant: false, guessed };
  }

  #unknown(): Series {
    return { type: 'null', column: nullColumn('string', this.#verdicts.length), constant: false };
  }
}

export function evaluate(
  { text, root }: ParsedExpression,
  frame: Frame,
  verdicts: Verdicts,
  options: SqlOptions,
): Series {
  return new Evaluation(text, frame, verdicts, options.schemaless ?? false).run(root);
}

/** Finds the mistakes that need no data, such as an unknown function or a bad pattern, by running on no rows. */
export function check({ text, root }: ParsedExpression): Series {
  return new Evaluation(text, undefined, new Verdicts(0), false).run(root);
}
