import { Random, ScorelineError } from '../../core/index.ts';
import {
  type Column,
  columnFromValues,
  DAY_MS,
  Frame,
  isText,
  type NumberColumn,
  nameKey,
  type OneHotPart,
  type Scores,
  scoreColumns,
  textAt,
  Verdicts,
  valueAt,
  vectorAt,
  vectorColumn,
} from '../../frame/index.ts';
import type { Sessions } from '../inference.ts';
import { atOnce } from '../pipeline/passes.ts';
import type { Pipeline, TypedColumn } from '../pipeline/pipeline.ts';
import type { Decision, Servable } from '../servable.ts';
import type { SelfCheck } from './schema.ts';

export type SampleRow = SelfCheck[number]['input'];

type Outcome = Omit<SelfCheck[number], 'input'>;
type Checked = Servable & { readonly pipeline: Pipeline; readonly decision?: Decision };

const SAMPLE_ROWS = 8;
/** Of a wider sparse part, only the entries are recorded. */
const MAX_WRITTEN_OUT = 4096;

/** `Math.exp` and its like may differ in the last place between releases of Node. */
const TOLERANCE = 1e-9;
/** A runtime's builds add float32 up in different orders, and a deep network compounds the difference. */
const FLOAT32_TOLERANCE = 1e-4;

/** A few of the rows, evenly spaced. */
export function evenSample(rows: Int32Array): Int32Array {
  const length = Math.min(SAMPLE_ROWS, rows.length);
  return Int32Array.from({ length }, (_, index) => rows[Math.floor((index * rows.length) / length)]);
}

function cellAt(column: Column, row: number): SampleRow[number] {
  if (isText(column)) return textAt(column, row);
  const value = valueAt(column, row);
  return value === null || typeof value === 'boolean' || Number.isFinite(value)
    ? (value as SampleRow[number])
    : String(value);
}

export function sampleRows(inputs: readonly TypedColumn[], sample: Frame): SampleRow[] {
  const length = Math.min(SAMPLE_ROWS, sample.length);
  return Array.from({ length }, (_, row) => inputs.map(({ name }) => cellAt(sample.column(name), row)));
}

/** Rows for a model that came with no data: known categories, and numbers of several sizes. */
export function syntheticRows(inputs: readonly TypedColumn[], { wirings }: Pipeline): SampleRow[] {
  const categories = new Map<string, readonly string[]>();
  for (const { from, labels, examples = labels } of wirings.flatMap(({ derives }) => derives))
    if (examples?.length) categories.set(nameKey(from[0]), examples);
  const random = new Random(1);
  return Array.from({ length: SAMPLE_ROWS }, (_, row) =>
    inputs.map(({ name, type }) => {
      const labels = categories.get(nameKey(name));
      if (labels) return labels[random.below(labels.length)];
      if (type === 'boolean') return random.next() < 0.5;
      if (type === 'date' || type === 'timestamp') return random.below(20_000) * DAY_MS;
      return random.below(2 ** (row + 1));
    }),
  );
}

function outcomeAt(scores: Scores, verdicts: Verdicts, row: number): Outcome {
  if (!verdicts.isLive(row)) return { verdict: verdicts.failure(row)?.code ?? 'dropped', numbers: [], texts: [] };
  const numbers: number[] = [];
  const texts: (string | null)[] = [];
  const sparse: NonNullable<Outcome['sparse']> = [];
  // Saved models hold these lists, and fail their self-check if the contents or the order change.
  for (const [, column] of [...scoreColumns(scores), ...scores.values.columns]) {
    if (isText(column)) texts.push(textAt(column, row));
    else if (column.type === 'vector') {
      for (const part of column.parts) {
        if (part.kind === 'dense') numbers.push(part.values[row]);
        else if (part.kind === 'sparse' && part.width > MAX_WRITTEN_OUT) {
          const [slots, values] = [part.slots, part.values].map((all) => [
            ...all.subarray(part.offsets[row], part.offsets[row + 1]),
          ]);
          sparse.push({ at: numbers.length, width: part.width, slots, values });
        } else if (part.kind === 'sparse') {
          // Zeros too, since saved models have recorded the slots that a VectorSlicer picks as dense ones.
          for (const value of vectorAt(vectorColumn(column.length, [part]), row)) numbers.push(value);
        } else numbers.push(part.values?.[row] ?? 1, (part satisfies OneHotPart).slots[row]);
      }
    } else numbers.push((column satisfies NumberColumn).values[row]);
  }
  return { verdict: 'scored', numbers, texts, ...(sparse.length > 0 && { sparse }) };
}

/** An outcome's numbers in one list, in the form that `saved` has. Earlier releases wrote every sparse part out. */
function numbersOf({ numbers, sparse = [] }: Outcome, saved: Outcome): number[] {
  const length = sparse.reduce((sum, { width }) => sum + width, numbers.length);
  if (saved.sparse || length !== saved.numbers.length)
    return numbers.concat(sparse.flatMap(({ at, width, slots, values }) => [at, width].concat(slots, values)));
  return sparse.reduceRight((all, { at, width, slots, values }) => {
    const part = new Array<number>(width).fill(0);
    for (const [index, slot] of slots.entries()) part[slot] = values[index];
    return all.slice(0, at).concat(part, all.slice(at));
  }, numbers);
}

function scoreSample(model: Checked, rows: readonly SampleRow[], sessions?: Sessions): SelfCheck | Promise<SelfCheck> {
  const verdicts = new Verdicts(rows.length);
  const frame = new Frame(
    rows.length,
    model.signature.inputs.map((input, index) => [
      input.name,
      columnFromValues(
        input,
        rows.map((row) => row[index]),
        verdicts,
      ),
    ]),
  );
  const plan = model.plan();
  const context = { ...model.pipeline.wholeDataContext(), dryRun: true, sessions };
  const outcomesOf = (enriched: Frame): SelfCheck => {
    const scores = plan.score(enriched, verdicts);
    const outcomes = rows.map((input, row) => ({ input, ...outcomeAt(scores, verdicts, row) }));
    // A few rows rarely have a score near the threshold, so their predictions would not show that it had changed.
    if (model.decision?.threshold !== undefined)
      outcomes[0].numbers.push(model.decision.threshold, model.decision.positive);
    return outcomes;
  };
  const enriched = plan.enrich(frame, verdicts, context);
  return enriched instanceof Promise ? enriched.then(outcomesOf) : outcomesOf(enriched);
}

/** Scores the rows, and records each row's verdict and results. Inference gives only placeholders. */
export function recordOutcomes(model: Checked, rows: readonly SampleRow[]): SelfCheck {
  return atOnce(scoreSample(model, rows));
}

export async function recordInferred(
  model: Checked,
  rows: readonly SampleRow[],
  sessions: Sessions,
): Promise<SelfCheck> {
  return scoreSample(model, rows, sessions);
}

/** Whether the self-check runs the model's inference. A remote server may change its answers, and need not be up. */
export function checksInference({ inference }: Pipeline): boolean {
  return inference.length > 0 && inference.every(({ deterministic }) => deterministic);
}

function isClose(a: number, b: number, tolerance: number): boolean {
  return Object.is(a, b) || Math.abs(a - b) <= tolerance * Math.max(1, Math.min(Math.abs(a), Math.abs(b)));
}

export function verifyOutcomes({ pipeline }: Checked, outcomes: SelfCheck, saved: SelfCheck): void {
  const tolerance = pipeline.inference.some(({ float32 }) => float32) ? FLOAT32_TOLERANCE : TOLERANCE;
  for (const [row, outcome] of outcomes.entries()) {
    const [then, now] = [saved[row], outcome].map((own) => ({ ...own, numbers: numbersOf(own, saved[row]) }));
    const [before, after] = [then, now].map(({ verdict, texts, numbers }) =>
      JSON.stringify([verdict, texts, numbers.length]),
    );
    if (before === after && now.numbers.every((value, index) => isClose(value, then.numbers[index], tolerance)))
      continue;
    const shown = ({ verdict, numbers }: typeof now): string => `${verdict} [${numbers.slice(0, 6).join(', ')}]`;
    const difference = `sample row ${row + 1} gives ${shown(now)}, but gave ${shown(then)} when it was saved`;
    throw new ScorelineError('BAD_MODEL', `The model fails its self-check: ${difference}`);
  }
}
