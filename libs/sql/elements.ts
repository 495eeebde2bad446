/* The elements of a batch's arrays, laid out as the rows of a batch of their own, on which a lambda is evaluated. */
import { Budget, Frame, isText, NUMBER_BYTES, RowSelection, textAt, textColumn, Verdicts } from '../frame/index.ts';
import { elementsOf, unquote } from './json.ts';
import { SQL_LIMITS } from './limits.ts';
import { pickAs } from './pick.ts';
import { failRow, mapNullable, maskOf, OverLimit, readerOf, rowNumbers, type Scalar, type Series } from './series.ts';
import type { SqlType } from './types.ts';

const OPERATION_STEPS = 16;
/** An element's text, its owner and its row. */
const ELEMENT_BYTES = 8 * NUMBER_BYTES;
const TOO_MANY_STEPS = new OverLimit(SQL_LIMITS.lambdaSteps);

/** Counts all the text that is made for an element as steps of its row, since a row may have any number of elements. */
class ElementBudget extends Budget {
  readonly #outer: Budget | undefined;
  readonly #heldOutside: number;
  readonly #spend: (element: number, steps: number) => boolean;

  constructor(outer: Budget | undefined, spend: (element: number, steps: number) => boolean) {
    super(new Frame(0));
    this.#outer = outer;
    this.#heldOutside = outer?.held ?? 0;
    this.#spend = spend;
  }

  override addText(element: number, length: number): boolean {
    return this.#spend(element, length);
  }

  override hold(bytes: number): void {
    this.held += bytes;
    if (!this.#outer) return;
    this.#outer.held = this.#heldOutside;
    this.#outer.hold(this.held);
  }
}

/** The characters in a value: the same whether its batch made the column `string`, a number or `json`. */
function lengthAt(series: Series, row: number): number {
  const text = (isText(series.column) && textAt(series.column, row & maskOf(series))) || '';
  if (series.column.type === 'string' || text[0] === '[' || text[0] === '{') return text.length;
  return text[0] === '"' ? unquote(text).length : 0;
}

export class Elements {
  /** The JSON of each element. */
  readonly texts: string[] = [];
  readonly verdicts: Verdicts;
  /** By owner: its first element, and then the number of elements. */
  readonly #starts: Int32Array;
  /** By owner: 1 if it has an array. */
  readonly #present: Uint8Array;
  /** By element: the row that owns it, which in a nested lambda is an element of the outer one. */
  readonly #owners: Int32Array;
  /** By element: its row of the frame. */
  readonly #rows: Int32Array;
  /** By row of the frame. Nested lambdas share it. */
  readonly #steps: Float64Array;
  readonly #ownerVerdicts: Verdicts;

  constructor(array: Series, verdicts: Verdicts, outer?: Elements) {
    this.#ownerVerdicts = verdicts;
    this.#steps = outer ? outer.#steps : new Float64Array(verdicts.length);
    this.#starts = new Int32Array(verdicts.length + 1);
    this.#present = new Uint8Array(verdicts.length);
    const rowOf = (owner: number): number => (outer ? outer.#rows[owner] : owner);
    const read = readerOf(array);
    for (let owner = 0; owner < verdicts.length; owner++) {
      const json = verdicts.isLive(owner) ? String(read(owner)) : 'null';
      const own = this.#spend(rowOf(owner), lengthAt(array, owner)) ? elementsOf(json) : undefined;
      if (!this.#spend(rowOf(owner), OPERATION_STEPS * (own?.length ?? 0))) failRow(owner, TOO_MANY_STEPS, verdicts);
      else if (own) {
        verdicts.budget?.hold(ELEMENT_BYTES * own.length);
        for (const text of own) this.texts.push(text);
        this.#present[owner] = 1;
      }
      this.#starts[owner + 1] = this.texts.length;
    }
    this.#owners = new Int32Array(this.texts.length);
    for (let owner = 0; owner < verdicts.length; owner++)
      this.#owners.fill(owner, this.#starts[owner], this.#starts[owner + 1]);
    this.#rows = this.#owners.map(rowOf);
    this.verdicts = new Verdicts(this.texts.length);
    this.verdicts.budget = new ElementBudget(verdicts.budget, (at, steps) => this.#spend(this.#rows[at], steps));
  }

  /** The owner's elements, from `start` up to `end`. Undefined if it has no array. */
  rangeOf(owner: number): { start: number; end: number } | undefined {
    return this.#present[owner] ? { start: this.#starts[owner], end: this.#starts[owner + 1] } : undefined;
  }

  values(type: SqlType): Series {
    const column = { ...textColumn(this.texts), type: 'json' } as const;
    return pickAs(type, [{ type: 'json', column, constant: false }], this.verdicts, (json: string) => json);
  }

  /** Each element's place in its array, from 0. */
  indexes(): Series {
    const values = Float64Array.from(this.#owners, (owner, at) => at - this.#starts[owner]);
    return { type: 'int', column: { type: 'long', values }, constant: false };
  }

  /** A series of the owners, with its owner's value for each element. */
  spread(series: Series): Series {
    return series.constant ? series : { ...series, column: new RowSelection(this.#owners).column(series.column) };
  }

  /**
   * Charges the live elements for one operation on these operands, before it runs. The operands come back with null for
   * every element that is not live, so that no work is done that was not paid for.
   */
  charge(operands: readonly Series[], verdicts: Verdicts, quadratic = false): readonly Series[] {
    if (operands.every(({ constant }) => constant)) return operands;
    const texts = operands.filter(({ column }) => isText(column));
    for (let at = 0; at < verdicts.length; at++) {
      if (!verdicts.isLive(at)) continue;
      let characters = Number(quadratic);
      for (const text of texts)
        characters = quadratic ? characters * lengthAt(text, at) : characters + lengthAt(text, at);
      if (!this.#spend(this.#rows[at], OPERATION_STEPS + characters)) failRow(at, TOO_MANY_STEPS, verdicts);
    }
    if (verdicts.live === verdicts.length) return operands;
    const places = rowNumbers(verdicts);
    return operands.map((operand) => {
      if (operand.constant || operand.type === 'null') return operand;
      return { ...operand, column: blanked(operand, places, verdicts) };
    });
  }

  /** Fails the owner of each element that failed. */
  settle(): void {
    for (const [at, { code, message }] of this.verdicts.failures()) {
      if (this.#spend(this.#rows[at], 0)) this.#ownerVerdicts.fail(this.#owners[at], code, message);
      else failRow(this.#owners[at], TOO_MANY_STEPS, this.#ownerVerdicts);
    }
  }

  /** False once the row is over the limit. */
  #spend(row: number, steps: number): boolean {
    this.#steps[row] += steps;
    return this.#steps[row] <= SQL_LIMITS.lambdaSteps.max;
  }
}

function blanked(series: Series, places: Series, verdicts: Verdicts): Series['column'] {
  const { column } = series;
  if (isText(column)) return { ...column, codes: column.codes.map((code, at) => (verdicts.isLive(at) ? code : -1)) };
  const keep = ([value, at]: readonly (Scalar | null)[]) => (verdicts.isLive(Number(at)) ? value : null);
  return mapNullable(series.type, [series, places], verdicts, keep).column;
}
