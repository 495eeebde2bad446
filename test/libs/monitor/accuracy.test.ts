import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { denseVector, numberColumn, sequentialIds, textColumn, Verdicts } from '../../../libs/frame/index.ts';
import { LiveAccuracy, MONITOR_LIMITS, mergeAccuracy } from '../../../libs/monitor/index.ts';
import { MINUTE } from '../../support/customers.ts';
import { SEEDED } from '../../support/index.ts';

const model = (task = 'classification', more = {}) => ({
  role: 'primary',
  name: 'm',
  version: 1,
  signature: { task, inputs: [], outputs: [], classes: task === 'classification' ? ['0', '1'] : undefined },
  ...more,
});
const column = (values) => (values.some((value) => typeof value === 'string') ? textColumn : numberColumn)(values);
const range = (length: number, first = 0) => Array.from({ length }, (_, i) => first + i);

function joiner(options = {}, clock = { time: 0 }) {
  const live = new LiveAccuracy({ windowMs: 10 * MINUTE, now: () => clock.time, ...options });
  return {
    live,
    clock,
    predict: (keys, predictions, by = model()) =>
      live.predictions(column(keys), { prediction: numberColumn(predictions) }, [by]),
    label: (keys, labels) => live.labels(column(keys), column(labels)),
    report: () => mergeAccuracy([live.snapshot()]),
  };
}

describe('the join', () => {
  it('gives the same result in any order of predictions and labels, on any number of replicas', () => {
    const pairs = fc.array(fc.record({ guess: fc.nat(1), truth: fc.nat(1), owner: fc.nat(2) }), { minLength: 1 });
    fc.assert(
      fc.property(pairs, fc.nat(), (cases, seed) => {
        const replicas = [joiner(), joiner(), joiner()];
        for (const event of new Random(seed).permutation(2 * cases.length)) {
          const key = event >> 1;
          const { guess, truth, owner } = cases[key];
          if (event % 2) replicas[owner].predict([key], [guess]);
          else for (const replica of replicas) replica.label([key], [truth]);
        }
        const { labels, versions } = mergeAccuracy(replicas.map(({ live }) => live.snapshot()));
        const right = cases.filter(({ guess, truth }) => guess === truth).length;
        expect(labels).toEqual({ seen: cases.length, matched: cases.length, unmatched: 0 });
        expect(versions).toMatchObject([{ rows: cases.length, accuracy: right / cases.length }]);
      }),
      SEEDED,
    );
  });

  it.each([
    ['late', 10 * MINUTE, 1],
    ['late', 10 * MINUTE + 1, 0],
    ['early', 10 * MINUTE, 1],
    ['early', 10 * MINUTE + 1, 0],
  ])('takes a label that is %s by %d ms %d times', (when, gap, matched) => {
    const { predict, label, clock, report } = joiner();
    const [first, second] = when === 'late' ? [predict, label] : [label, predict];
    first([7], [1]);
    clock.time += gap;
    second([7], [1]);
    expect(report().labels).toEqual({ seen: 1, matched, unmatched: 1 - matched });
  });

  it('counts as unmatched a repeat, a stranger, and a label that lacks its key or value', () => {
    const { predict, label, report } = joiner();
    predict([1, 2], [1, 1]);
    label([1, 1, 99, null, 2], [1, 0, 1, 1, null]);
    expect(report()).toMatchObject({ labels: { seen: 5, matched: 1, unmatched: 4 }, versions: [{ accuracy: 1 }] });
  });

  it.each([2, 3])('judges the last of %d predictions for one key, once', (count) => {
    const { predict, label, report, live } = joiner();
    for (const number of range(count, 1)) predict([7], [number === count ? 1 : 0]);
    expect(live.snapshot().waiting).toBe(1);
    label([7], [1]);
    expect(report()).toMatchObject({ labels: { matched: 1 }, versions: [{ rows: 1, accuracy: 1 }] });
  });

  it('judges by the last of two labels that came before their prediction', () => {
    const { predict, label, report } = joiner();
    label([7, 7], [0, 1]);
    predict([7], [1]);
    expect(report()).toMatchObject({ labels: { seen: 2, matched: 1 }, versions: [{ rows: 1, accuracy: 1 }] });
  });

  it('leaves out records that were not scored', () => {
    const { live, label, report } = joiner();
    const verdicts = new Verdicts(3);
    verdicts.drop(0);
    verdicts.fail(1, 'WRONG_TYPE', '');
    live.predictions(column([0, 1, 2]), { prediction: numberColumn([1, 1, 1]) }, [model()], verdicts);
    label([0, 1, 2], [1, 1, 1]);
    expect(report().labels.matched).toBe(1);
  });

  it('forgets results after an hour, but for the totals', () => {
    const { predict, label, clock, report, live } = joiner();
    predict([1, 2], [1, 1]);
    label([1], [1]);
    clock.time += 61 * MINUTE;
    expect(report()).toMatchObject({ labels: { seen: 0 }, versions: [{ rows: 0 }] });
    expect(live.snapshot()).toMatchObject({ waiting: 0, versions: [{ total: { rows: 1, correct: 1 } }] });
  });
});

describe('with more waiting than fits', () => {
  const ROWS = 50_000;
  const keys = range(ROWS);
  const forms = {
    'numbers and numbers': [column(keys), keys],
    'numbers and their text': [column(keys), keys.map(String)],
    "records' ids and their text": [sequentialIds('orders:3:', 0, ROWS), keys.map((key) => `orders:3:${key}`)],
  };

  it.each(Object.keys(forms))('stays within bounds, and still judges the latest labels fairly: %s', (form) => {
    const { live, label, clock, report } = joiner({ capacity: 4000 });
    const [ours, theirs] = forms[form];
    live.predictions(ours, { prediction: numberColumn(keys.map(() => 1)) }, [model()]);
    expect(live.snapshot().waiting).toBeLessThanOrEqual(4000);
    clock.time += 9 * MINUTE;
    // Only the oldest fifth is wrong, so a join that dropped the oldest would find no error at all.
    label(
      theirs,
      keys.map((key) => (key < ROWS / 5 ? 0 : 1)),
    );
    const { estimated, versions } = report();
    expect(estimated).toBe(true);
    expect(Math.abs(versions[0].accuracy - 0.8)).toBeLessThan(0.03);
    expect(versions[0].rows / ROWS).toBeCloseTo(1, 1);
  });

  it('joins every key again once the flood has passed', () => {
    const { label, clock, live } = joiner({ capacity: 100 });
    label(range(1000), range(1000));
    const sampled = range(12).map(() => {
      clock.time += 6 * MINUTE;
      return live.snapshot().sampled;
    });
    expect([sampled[0], sampled.at(-1)]).toEqual([1 / 16, 1]);
  });
});

describe('the scores', () => {
  it('are accuracy and log loss for each of champion, canary and shadow', () => {
    const { live, label, report } = joiner({ shadow: true });
    const output = (ones, versionOf) => ({
      prediction: numberColumn(ones.map(Math.round)),
      probability: denseVector('p', ones.length, [Float64Array.from(ones, (p) => 1 - p), Float64Array.from(ones)]),
      models: { versions: [], versionOf: Int32Array.from(versionOf) },
    });
    const [canary, shadow] = ['canary', 'shadow'].map((role, i) => model('classification', { role, version: 2 + i }));
    live.predictions(column([1, 2, 3]), output([0.8, 0.4, 0.9], [0, 0, 1]), [model(), canary]);
    label([1, 2, 3], ['1.0', 'true', '1']);
    live.predictions(column([1, 2, 3]), output([0.25, 0.25, 0.25], [0, 0, 0]), [shadow]);
    const near = (value) => expect.closeTo(value, 12);
    expect(report()).toMatchObject({
      labels: { seen: 3, matched: 3 },
      versions: [
        { role: 'shadow', rows: 3, accuracy: 0, logLoss: near(Math.log(4)) },
        { role: 'canary', rows: 1, accuracy: 1, logLoss: near(-Math.log(0.9)) },
        { role: 'primary', rows: 2, accuracy: 0.5, logLoss: near(-Math.log(0.8 * 0.4) / 2) },
      ],
    });
  });

  it('are the RMSE for a regression, which a label that is no number cannot spoil', () => {
    const { predict, label, report } = joiner();
    predict([1, 2, 3, 4], [10, 20, 30, 40], model('regression'));
    label([1, 2, 3, 4], ['11', '13', 'n/a', 'Infinity']);
    expect(report().labels.unmatched).toBe(2);
    expect(report().versions).toEqual([{ role: 'primary', name: 'm', version: 1, rows: 2, rmse: 5 }]);
  });

  it('are kept for only the latest versions', () => {
    const { predict, report } = joiner();
    for (const version of range(40, 1)) predict([version], [1], model('classification', { version }));
    const kept = MONITOR_LIMITS.versions.max;
    expect(report().versions.map(({ version }) => version)).toEqual(range(kept, 41 - kept).reverse());
  });
});
