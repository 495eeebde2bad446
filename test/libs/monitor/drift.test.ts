import { describe, expect, it } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { DRIFT_WINDOW_MS, DriftTracker, mergeDrift, stabilityIndex } from '../../../libs/monitor/index.ts';
import { customers, fitBuyers, MINUTE } from '../../support/customers.ts';

const SERVED = { role: 'primary', name: 'buyers', version: 1 } as const;

async function watched(seed: number, trainingRows = 2000) {
  const random = new Random(seed);
  const model = await fitBuyers(customers(random, trainingRows));
  const plan = model.plan();
  const clock = { time: 0 };
  const replica = () => {
    const profile = JSON.parse(JSON.stringify(model.details.profile));
    const tracker = new DriftTracker(SERVED, profile, { now: () => clock.time, seed: random.uint32() });
    const score = (rows) => {
      const verdicts = new Verdicts(rows.length);
      const frame = fromRows(rows, plan.reads, verdicts);
      tracker.observe(frame, plan.score(frame, verdicts), verdicts);
    };
    return { tracker, score };
  };
  return { random, clock, replica };
}

const reportOf = (...replicas) => mergeDrift(replicas.map(({ tracker }) => tracker.snapshot()))[0];
const featureOf = (report, name) => report.features.find((feature) => feature.name === name);

it('takes the population stability index by its definition, and keeps it finite', () => {
  expect(stabilityIndex([0.5, 0.5], [0.9, 0.1])).toBeCloseTo(0.4 * Math.log(9), 12);
  expect(stabilityIndex([1, 0], [0, 1])).toBeCloseTo(2 * 0.999 * Math.log(1000), 12);
});

// Just enough traffic to be judged, where noise is greatest, and down to a training set as small as the example's.
describe.each([
  { seed: 1, trainingRows: 250 },
  { seed: 2, trainingRows: 2000 },
  { seed: 3, trainingRows: 30_000 },
])('trained on $trainingRows rows', ({ seed, trainingRows }) => {
  async function minutes(count: number, { random, clock }, replica, change?) {
    return Array.from({ length: count }, () => {
      clock.time += MINUTE;
      replica.score(customers(random, 52, change));
      return reportOf(replica).state;
    });
  }
  const WINDOW = DRIFT_WINDOW_MS / MINUTE;

  it('raises no alert in 100 windows of unshifted data', async () => {
    const setting = await watched(seed, trainingRows);
    const states = await minutes(101 * WINDOW, setting, setting.replica());
    expect(new Set(states.slice(0, WINDOW - 1))).toEqual(new Set(['collecting']));
    expect(new Set(states.slice(WINDOW - 1))).toEqual(new Set(['steady']));
  });

  it.each([10, -10])('alerts within two windows of a shift of one deviation (%d), and then recovers', async (shift) => {
    const setting = await watched(seed, trainingRows);
    const replica = setting.replica();
    await minutes(3 * WINDOW, setting, replica);
    const states = await minutes(2 * WINDOW, setting, replica, ({ age }) => ({ age: age + shift }));
    // The Prometheus rule waits for five minutes of this.
    expect(states.slice(-6)).toEqual(Array(6).fill('drifted'));
    const drifted = reportOf(replica).features.filter((feature) => feature.drifted);
    expect(drifted.map(({ name }) => name).sort()).toEqual(['age', 'prediction']);
    expect((await minutes(WINDOW, setting, replica)).at(-1)).toBe('steady');
  });
});

it('counts missing values and unseen categories, though the model refuses those rows', async () => {
  const { random, replica } = await watched(4);
  const only = replica();
  only.score([
    ...customers(random, 200),
    ...customers(random, 50, () => ({ age: null })),
    ...customers(random, 150, () => ({ city: 'Atlantis' })),
    // A malformed record says nothing about the inputs.
    ...customers(random, 70, () => ({ age: 'abc' })),
  ]);
  const report = reportOf(only);
  expect(report.samples).toBe(400);
  expect(featureOf(report, 'age')).toMatchObject({ nullRate: 50 / 400, trainingNullRate: 0 });
  expect(featureOf(report, 'city').unseenRate).toBe(150 / 400);
  expect(featureOf(report, 'prediction').nullRate).toBe(0);
});

describe('across replicas', () => {
  it('gives what one replica would, although each alone sees a skewed part', async () => {
    const { random, clock, replica } = await watched(5);
    const [whole, young, old] = [replica(), replica(), replica()];
    for (let batch = 0; batch < 5; batch++) {
      clock.time += MINUTE;
      const rows = customers(random, 400);
      whole.score(rows);
      young.score(rows.filter(({ age }) => age < 40));
      old.score(rows.filter(({ age }) => age >= 40));
    }
    expect([reportOf(young).state, reportOf(old).state, reportOf(whole).state]).toEqual([
      'drifted',
      'drifted',
      'steady',
    ]);
    expect(reportOf(young, old)).toEqual(reportOf(whole));
  });

  it('weighs a busy replica by its traffic, though it samples no more than a quiet one', async () => {
    const { random, clock, replica } = await watched(6);
    const [busy, quiet] = [replica(), replica()];
    const [many, few] = [customers(random, 9500), customers(random, 500, () => ({ spend: null }))];
    for (let second = 0; second < 10; second++) {
      clock.time += 1000;
      busy.score(many);
      quiet.score(few);
    }
    expect(busy.tracker.snapshot().samples.total / 5000).toBeCloseTo(1, 1);
    expect(featureOf(reportOf(busy, quiet), 'spend').nullRate).toBeCloseTo(0.05, 2);
  });
});

it('refuses a profile from a newer release', () => {
  expect(() => new DriftTracker(SERVED, { format: 2, features: [] })).toThrow(/buyers\/1 is from a newer release/);
});
