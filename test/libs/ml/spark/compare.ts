import { describe, expect, test } from 'vitest';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { readData } from '../../../../libs/formats/index.ts';
import { denseVector, fromRows, rowRange, Verdicts, valueAt } from '../../../../libs/frame/index.ts';
import { accumulatorFor } from '../../../../libs/ml/evaluation/accumulators.ts';
import { correlate, fitPipeline, Model } from '../../../../libs/ml/index.ts';
import { compileExpression } from '../../../../libs/sql/index.ts';

const EXACT = 1e-9;

export async function frameOf({ path, types, rows }) {
  if (path) return (await readData({ path })).frame;
  const verdicts = new Verdicts(rows.length);
  const fields = Object.entries(types).map(([name, type]) => ({ name, type }));
  const frame = fromRows(rows, fields, verdicts);
  expect(verdicts.failures()).toEqual([]);
  return frame;
}

/** A value as answer.py writes it. */
function plain(value) {
  if (Array.isArray(value)) return value.map(plain);
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
}

function cell(column, row) {
  const value = valueAt(column, row);
  return value !== null && ['date', 'timestamp'].includes(column.type) ? column.values[row] : plain(value);
}

/** `ours`, with each number that is close enough replaced by Spark's, so that a diff shows only what differs. */
function snapped(ours, theirs, tolerance) {
  if (typeof ours === 'number' && typeof theirs === 'number')
    return Math.abs(ours - theirs) <= tolerance * Math.max(1, Math.abs(theirs)) ? theirs : ours;
  if (typeof ours !== 'object' || ours === null) return ours;
  if (Array.isArray(ours)) return ours.map((item, index) => snapped(item, theirs?.[index], tolerance));
  return Object.fromEntries(Object.entries(ours).map(([key, item]) => [key, snapped(item, theirs?.[key], tolerance)]));
}

function expectClose(ours, theirs, tolerance = EXACT) {
  expect(snapped(ours, theirs, tolerance)).toEqual(theirs);
}

export function storedType(sparkType) {
  if (sparkType.endsWith('>')) return 'json';
  if (sparkType.startsWith('interval')) return 'string';
  if (sparkType.endsWith('int')) return 'long';
  return /^(float|decimal)/.test(sparkType) ? 'double' : sparkType;
}

export function expectColumn(column, rows, { values }, tolerance) {
  const ours = Array.from(rows, (row) => cell(column, row));
  // A relative tolerance on a time, or on a count, would hide whole seconds.
  expectClose(ours, values, ['double', 'vector'].includes(column.type) ? tolerance : 0);
}

/** Clusters are numbered by chance, so both sides number them in order of appearance. */
const renumbered = (values) => values.map((value) => [...new Set(values)].indexOf(value));

function checkPipeline({ stages, outputs, tolerance, renumber }, train, rows, answer) {
  const verdicts = new Verdicts(rows.length);
  const run = () => {
    const model = Model.fromBytes(fitPipeline(stages, train).model.toBytes());
    const { values } = model.plan(outputs).score(rows, verdicts);
    const [failed] = verdicts.failures();
    if (failed) throw new ScorelineError(failed[1].code, failed[1].message);
    return values;
  };
  if (answer.error) return expect(run).toThrow(ScorelineError);
  const frame = run();
  expect([...verdicts.liveRows()]).toEqual(answer.rows);
  if (renumber)
    return expect(renumbered([...frame.column(outputs[0]).values])).toEqual(renumbered(answer.columns[0].values));
  for (const [index, name] of outputs.entries())
    expectColumn(frame.column(name), answer.rows, answer.columns[index], tolerance);
}

function checkMetrics({ task, vector, distanceMeasure }, frame, answer) {
  const numbers = (name) => frame.column(name).values;
  const tally = accumulatorFor({ task, labelCol: 'label', classCount: vector.length, distanceMeasure });
  tally.add({
    rows: rowRange(0, frame.length),
    predictions: numbers('prediction'),
    labels: frame.find('label')?.values,
    vector: denseVector('v', frame.length, vector.map(numbers)),
  });
  const { metrics, byLabel } = tally.finish();
  expectClose({ metrics, byLabel }, answer);
}

/** Declares a test for each question. `answers` gives Spark's, once the tests run. */
export function compareWithSpark(questions, answers) {
  const frames = new Map();
  const table = (name) => {
    if (!frames.has(name)) frames.set(name, frameOf(questions.tables[name]));
    return frames.get(name);
  };
  const each = (kind, cases, check) =>
    cases.length > 0 &&
    describe(kind, () => {
      for (const [name, question] of cases)
        test(name, async (context) => check(question, (await answers(context))[kind][name]));
    });

  const expressions = Object.entries(questions.expressions).flatMap(([on, texts]) =>
    texts.map((text) => [text, { on, text }]),
  );
  each('expressions', expressions, async ({ on, text }, answer) => {
    const frame = await table(on);
    const run = () => compileExpression(text).evaluate(frame, new Verdicts(frame.length));
    if (answer.error) return expect(run, answer.error).toThrow(ScorelineError);
    expectColumn(run(), rowRange(0, frame.length), answer, EXACT);
    if (answer.values.some((value) => value !== null)) expect(run().type).toBe(storedType(answer.type));
  });
  each('pipelines', Object.entries(questions.pipelines), async (question, answer) =>
    checkPipeline(question, await table(question.train), await table(question.test), answer),
  );
  each('metrics', Object.entries(questions.metrics), async (question, answer) =>
    checkMetrics(question, await table(question.table), answer),
  );
  each('correlations', Object.entries(questions.correlations), async ({ table: name, columns, method }, answer) => {
    const { matrix } = correlate((await table(name)).select(columns), method);
    // Spark gives NaN beside a constant column, and 1 on its diagonal. Here both are null.
    const theirs = answer.map((row) => row.map((value) => (value === 'NaN' ? null : value)));
    const constant = (index) => theirs[index].filter((value) => value !== null).length === 1;
    expectClose(
      matrix,
      theirs.map((row, index) => (constant(index) ? row.map(() => null) : row)),
    );
  });
}
