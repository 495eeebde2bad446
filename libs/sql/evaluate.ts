import { quote, suggest } from '../core/index.ts';
import { type Column, type Frame, isText, nullColumn, Verdicts } from '../frame/index.ts';
import { cast, tryCast } from './cast.ts';
import { errorAt, Fault, Mismatch } from './fault.ts';
import { equal } from './functions/comparison.ts';
import { choose } from './functions/conditional.ts';
import { findFunction } from './functions/index.ts';
import { memberOf, pick } from './json.ts';
import type { Series } from './series.ts';
import type { Node } from './syntax/tree.ts';

export interface SqlOptions {
  /**
   * The frames hold records with no declared schema, so a column's type can differ from one to the next. An absent
   * column, or a value of a type that its operator cannot take, is then null, and no record can make a batch throw.
   */
  readonly schemaless?: boolean;
}

/** A parsed expression, with the text that its errors quote. */
export interface Source {
  readonly text: string;
  readonly root: Node;
}

/** Evaluates a tree on one batch, a whole column at a time. Types are settled as it goes, from those of the batch. */
class Evaluation {
  readonly #text: string;
  /** Absent in a check, where every column is of unknown type. */
  readonly #frame: Frame | undefined;
  readonly #verdicts: Verdicts;
  readonly #schemaless: boolean;

  constructor(text: string, frame: Frame | undefined, verdicts: Verdicts, schemaless: boolean) {
    this.#text = text;
    this.#frame = frame;
    this.#verdicts = verdicts;
    this.#schemaless = schemaless;
  }

  run(node: Node): Series {
    try {
      return this.#compute(node);
    } catch (error) {
      if (error instanceof Mismatch && this.#schemaless) return this.#unknown();
      throw error instanceof Fault ? errorAt(this.#text, node.at, error.message) : error;
    }
  }

  #compute(node: Node): Series {
    if (node.kind === 'literal') return node.value;
    if (node.kind === 'column') return this.#column(node.path, node.at);
    if (node.kind === 'cast')
      return (node.tries ? tryCast : cast)(this.run(node.operands[0]), node.type, this.#verdicts);
    if (node.kind === 'case') return this.#case(node.operands, node.hasSubject);
    const { apply } = findFunction(node.name, node.operands.length);
    const operands: Series[] = [];
    for (const operand of node.operands) operands.push(this.run(operand));
    return apply(operands, this.#verdicts);
  }

  #case(operands: readonly Node[], hasSubject: boolean): Series {
    const subject = hasSubject ? this.run(operands[0]) : undefined;
    const arms = operands.slice(Number(hasSubject));
    const branches = arms.filter((_, i) => i % 2 === 1 || i === arms.length - 1).map((branch) => this.run(branch));
    const condition = (arm: number): Series => {
      const test = this.run(arms[2 * arm]);
      return subject ? equal(subject, test, this.#verdicts) : test;
    };
    return choose(condition, branches, this.#verdicts);
  }

  /** The column with the whole dotted name, or else the rest of the path inside the longest start that is one. */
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
    const loose = column.type === 'json' || (this.#schemaless && column.type !== 'vector');
    // A field that no record of the batch has is decoded as text, which says nothing about its type.
    if (loose && isText(column) && column.codes.every((code) => code < 0)) return this.#unknown();
    return { type: column.type, column, constant: false, loose };
  }

  #unknown(): Series {
    return { type: 'null', column: nullColumn('string', this.#verdicts.length), constant: false };
  }
}

export function evaluate({ text, root }: Source, frame: Frame, verdicts: Verdicts, options: SqlOptions): Series {
  return new Evaluation(text, frame, verdicts, options.schemaless ?? false).run(root);
}

/** Finds the mistakes that need no data, such as an unknown function or a bad pattern, by running on no rows. */
export function check({ text, root }: Source): Series {
  return new Evaluation(text, undefined, new Verdicts(0), false).run(root);
}
