import { quote } from '../../../core/index.ts';
import {
  Dictionary,
  ENTRY_BYTES,
  SparseBuilder,
  type SparseRows,
  type TextColumn,
  takeSparse,
  type Verdicts,
} from '../../../frame/index.ts';
import type { Analyzer } from './analyzer.ts';
import { TextTooLarge } from './errors.ts';

/** Up to this many values, an insertion sort is quicker than a call to the built-in one. */
const FEW = 32;

function sortStart(values: Int32Array, length: number): void {
  if (length > FEW) {
    values.subarray(0, length).sort();
    return;
  }
  for (let next = 1; next < length; next++) {
    const value = values[next];
    let at = next;
    for (; at > 0 && values[at - 1] > value; at--) values[at] = values[at - 1];
    values[at] = value;
  }
}

/** Counts the terms of one document after another, at the cost of the document and not of the vocabulary. */
export class TermCounter {
  readonly #counts: Int32Array;
  readonly #seen: Int32Array;
  #size = 0;

  constructor(width: number) {
    this.#counts = new Int32Array(width);
    this.#seen = new Int32Array(width);
  }

  add(slot: number): void {
    if (this.#counts[slot]++ === 0) this.#seen[this.#size++] = slot;
  }

  /** Writes the counts of at least `minCount` as a row, and starts again. With `binary`, each is 1. */
  flush(target: SparseBuilder, row: number, binary: boolean, minCount = 0): void {
    const slots = this.#seen;
    sortStart(slots, this.#size);
    for (let at = 0; at < this.#size; at++) {
      const count = this.#counts[slots[at]];
      if (count >= minCount) target.add(row, slots[at], binary ? 1 : count);
      this.#counts[slots[at]] = 0;
    }
    this.#size = 0;
  }
}

/** The texts of the live rows, each once, and the place among them of each row's text, or -1. */
function distinctTexts({ codes, dictionary }: TextColumn, verdicts: Verdicts): { texts: string[]; places: Int32Array } {
  const texts = new Dictionary();
  const placeOf = new Map<number, number>();
  const places = codes.map((code, row) => {
    if (code < 0 || !verdicts.isLive(row)) return -1;
    const place = placeOf.get(code) ?? texts.codeOf(dictionary[code]);
    placeOf.set(code, place);
    return place;
  });
  return { texts: texts.entries, places };
}

/** Gives each row's count of each of the `terms`. A row fails if its text is null, or too large. */
export function textCounter(
  analyze: Analyzer,
  terms: readonly string[],
  binary: boolean,
): (name: string, column: TextColumn, verdicts: Verdicts) => SparseRows {
  const slotOf = new Map(terms.map((term, slot) => [term, slot]));
  const counter = new TermCounter(terms.length);
  const count = (term: string): void => {
    const slot = slotOf.get(term);
    if (slot !== undefined) counter.add(slot);
  };

  return (name, column, verdicts) => {
    const { texts, places } = distinctTexts(column, verdicts);
    const builder = new SparseBuilder(texts.length);
    const refusals = new Map<number, string>();
    for (const [place, text] of texts.entries()) {
      const before = builder.size;
      try {
        analyze(text, count);
      } catch (error) {
        if (!(error instanceof TextTooLarge)) throw error;
        refusals.set(place, error.message);
      } finally {
        counter.flush(builder, place, binary);
      }
      verdicts.budget?.hold(ENTRY_BYTES * (builder.size - before));
    }

    const counts = builder.build();
    let entries = 0;
    for (let row = 0; row < places.length; row++) {
      const place = places[row];
      if (column.codes[row] < 0)
        verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing, but the model needs a text`);
      else if (refusals.has(place)) verdicts.fail(row, 'LIMIT_EXCEEDED', `${quote(name)} is ${refusals.get(place)}`);
      else if (place >= 0) entries += counts.offsets[place + 1] - counts.offsets[place];
    }
    verdicts.budget?.hold(ENTRY_BYTES * entries);
    return takeSparse(counts, places);
  };
}
