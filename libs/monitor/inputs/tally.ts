import { type Column, isNumeric, isScalar, isText, RowSelection, valueAt } from '../../frame/index.ts';
import type { Expectation } from './expectation.ts';
import { type Finding, INPUT_PROBLEMS, type InputProblem, type InputStatus } from './report.ts';
import { type Extent, Symptom } from './symptom.ts';

const EXAMPLES = 3;
const FEW_RECORDS = 3;
/** A little more than a message shows of a value. */
const EXAMPLE_LENGTH = 100;

/** Rows of a batch, in order. Each stands for `weight` rows. */
export interface Sample {
  readonly rows: Int32Array;
  readonly weight: number;
  readonly now: number;
}

function isMissing(column: Column, row: number): boolean {
  return isNumeric(column) ? Number.isNaN(column.values[row]) : isText(column) && column.codes[row] < 0;
}

/** Counts how often one input is absent, null or of an unseen category, and tells when one of those has become the rule. */
export class InputTally {
  readonly input: string;
  /** A sentence about the keys that the records have instead. */
  keys = '';
  readonly #expected: Expectation;
  readonly #symptoms: Readonly<Record<InputProblem, Symptom>>;
  readonly #counts: Record<InputProblem, number> = { absent: 0, null: 0, unseen: 0 };
  /** The latest unseen values, and those of when the problem began, so that its warning keeps its words. */
  readonly #latest: string[] = [];
  #examples: readonly string[] | undefined;

  constructor(expected: Expectation) {
    const { input, missingRate, categories } = expected;
    this.input = input;
    this.#expected = expected;
    this.#symptoms = {
      absent: new Symptom(missingRate),
      null: new Symptom(missingRate),
      unseen: new Symptom(categories?.unseenRate),
    };
  }

  get records(): InputStatus['records'] {
    const [absent, nulls, unseen] = INPUT_PROBLEMS.map((problem) => Math.round(this.#counts[problem]));
    return { absent, null: nulls, ...(this.#expected.categories && { unseen }) };
  }

  get mayBeGone(): boolean {
    return this.#symptoms.absent.suspected;
  }

  /** The first problem that holds. */
  get standing(): { problem: InputProblem; extent: Extent } | undefined {
    for (const problem of INPUT_PROBLEMS) {
      const { extent } = this.#symptoms[problem];
      if (extent) return { problem, extent };
    }
    return undefined;
  }

  add(column: Column, absent: Uint8Array | undefined, { rows, weight, now }: Sample): void {
    const [symptoms, counts] = [this.#symptoms, this.#counts];
    const unseen = isScalar(column) && this.#expected.categories?.unseenIn(new RowSelection(rows).column(column));
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      const isAbsent = absent?.[row] === 1;
      const isNull = !isAbsent && isMissing(column, row);
      symptoms.absent.add(isAbsent, now);
      symptoms.null.add(isNull, now);
      if (isAbsent) counts.absent += weight;
      else if (isNull) counts.null += weight;
      else if (unseen) {
        symptoms.unseen.add(unseen[at] === 1, now);
        if (unseen[at]) this.#noteUnseen(String(valueAt(column, row)), weight);
      }
    }
  }

  settle(now: number, ended: boolean): void {
    this.#symptoms.absent.settle(now, ended);
    // A null or a new category is a value like any other, so a run of one or two such records is no warning.
    for (const problem of ['null', 'unseen'] as const)
      if (!ended || this.#counts[problem] >= FEW_RECORDS) this.#symptoms[problem].settle(now, ended);
    this.#examples = this.#symptoms.unseen.extent && (this.#examples ?? [...this.#latest]);
  }

  finding(problem: InputProblem): Finding {
    const { input, missingRate } = this.#expected;
    return { input, problem, missingRate, keys: this.keys, examples: this.#examples ?? this.#latest };
  }

  #noteUnseen(value: string, weight: number): void {
    const example = value.slice(0, EXAMPLE_LENGTH);
    this.#counts.unseen += weight;
    if (!this.#latest.includes(example) && this.#latest.push(example) > EXAMPLES) this.#latest.shift();
  }
}
