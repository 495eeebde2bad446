import type { ScalarType } from '../../../frame/index.ts';
import { PlainNumbers } from './numbers.ts';
import { isDate, isNumber, isWords, Shape, shapeOf, shapeOfPlain } from './shapes.ts';
import { SpanDictionary } from './span-dictionary.ts';

/** Rows of text cells, which are listed end to end as spans of one buffer. */
export interface TextRows {
  readonly fields: {
    readonly bytes: Buffer;
    readonly starts: Int32Array;
    readonly ends: Int32Array;
    text(field: number): string;
  };
  /** Each row's first cell in `fields`, how many cells it has, and the line on which it starts. */
  readonly firsts: readonly number[];
  readonly widths: readonly number[];
  readonly lines: readonly number[];
  /** By field: 1 where a workbook holds a number that is not whole. Its text has a point, whatever the decimal mark. */
  readonly doubles?: Uint8Array;
}

/** Names a line of a file, or a row of a sheet, for a message. */
export type Place = (line: number) => string;

/** A cell, for a message. */
export interface Example {
  readonly text: string;
  readonly place: string;
}

/** The evidence on each column, by `nameKey`. */
export type Survey = ReadonlyMap<string, Evidence>;

const SHAPES = Object.values(Shape);

/** How the cells of one column are written: the count of each shape, and the first cell that had it. */
export class Evidence {
  readonly #counts = new Float64Array(SHAPES.length);
  readonly #examples: Example[] = [];
  #hasTimes = false;
  #hasPointBeforeComma = false;

  /** Counts the shapes in one column, leaving out the rows in `skipped`. */
  observe(records: TextRows, column: number, place: Place, skipped?: ReadonlyMap<number, unknown>): void {
    const { fields, firsts, widths, doubles } = records;
    const { bytes, starts, ends } = fields;
    const counts = this.#counts;
    const numbers = new PlainNumbers();
    const distinct = new SpanDictionary(bytes);
    const shapes: Shape[] = [];
    const skips = skipped !== undefined && skipped.size > 0;
    for (let row = 0; row < firsts.length; row++) {
      if (column >= widths[row] || (skips && skipped.has(row))) continue;
      const field = firsts[row] + column;
      if (starts[field] === ends[field]) continue;
      let shape: Shape;
      // Like 1e-5, a workbook's number is a double that says nothing of the decimal mark.
      if (doubles?.[field]) shape = Shape.exponent;
      else if (numbers.scan(bytes, starts[field], ends[field], undefined, row)) shape = shapeOfPlain(numbers);
      else {
        const code = distinct.codeOf(starts[field], ends[field]);
        if (code === shapes.length) shapes.push(this.#shapeOf(distinct.entries[code]));
        shape = shapes[code];
      }
      if (counts[shape]++ === 0) this.#examples[shape] = { text: fields.text(field), place: place(records.lines[row]) };
    }
  }

  #shapeOf(text: string): Shape {
    const shape = shapeOf(text.trim());
    if (isDate(shape) && text.includes(':')) this.#hasTimes = true;
    if (shape === Shape.commaFraction && text.includes('.')) this.#hasPointBeforeComma = true;
    return shape;
  }

  add(other: Evidence): void {
    for (const shape of SHAPES) {
      this.#counts[shape] += other.#counts[shape];
      this.#examples[shape] ??= other.#examples[shape];
    }
    this.#hasTimes ||= other.#hasTimes;
    this.#hasPointBeforeComma ||= other.#hasPointBeforeComma;
  }

  count(...shapes: Shape[]): number {
    return shapes.reduce<number>((sum, shape) => sum + this.#counts[shape], 0);
  }

  countWhere(test: (shape: Shape) => boolean): number {
    return this.count(...SHAPES.filter(test));
  }

  example(...shapes: Shape[]): Example | undefined {
    return shapes.map((shape) => this.#examples[shape]).find((example) => example !== undefined);
  }

  /** Cells that hold a value. */
  get filled(): number {
    return this.countWhere((shape) => shape !== Shape.missing);
  }

  /** Cells that are numbers only under a decimal point, and only under a decimal comma. */
  get marks(): { point: number; comma: number } {
    return {
      point: this.count(Shape.pointFraction, Shape.pointWhole),
      comma: this.count(Shape.commaFraction, Shape.commaWhole),
    };
  }

  /** Under a decimal comma: whether points separate the thousands of any number. */
  get groupsWithPoints(): boolean {
    return this.#hasPointBeforeComma || this.count(Shape.pointEither, Shape.commaWhole) > 0;
  }

  /** The type that all the cells share. `number` becomes long or double once the decimal mark is known. */
  get kind(): Exclude<ScalarType, 'long' | 'double'> | 'number' | undefined {
    const { filled } = this;
    if (filled === 0) return undefined;
    if (this.count(Shape.boolean) === filled) return 'boolean';
    if (this.countWhere(isNumber) === filled) return this.count(Shape.padded) > 0 ? 'string' : 'number';
    if (this.countWhere(isDate) === filled) return this.#hasTimes ? 'timestamp' : 'date';
    return 'string';
  }

  /** Whether many of the words are codes such as US and DE. NA is then a code too, and not a missing value. */
  get holdsCodes(): boolean {
    return this.count(Shape.code) > 0 && this.count(Shape.code) * 4 >= this.countWhere(isWords);
  }
}
