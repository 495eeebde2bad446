import { expect, test } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { DAY_MS, fromRows } from '../../../../libs/frame/index.ts';
import { choosePipeline } from '../../../../libs/ml/index.ts';
import { checkSpec } from '../../../../libs/spec/index.ts';
import { fitFrame, pipelineSpecSchema } from '../../../../libs/training/index.ts';

/** 25 devices report at every step. The label is whether a reading is above the device's own level. */
function readings(timeOf = (step) => step, steps = 60) {
  const random = new Random(1);
  return Array.from({ length: 25 * steps }, (_, row) => {
    const [device, step, high] = [row % 25, Math.floor(row / 25), random.below(2)];
    return {
      ...{ device: `d${device}`, owner: `o${device}`, size: 1.5 * (device % 12), t: timeOf(step), serial: row + 0.5 },
      ...{ level: 1.3 ** device * (1 + high / 4 + random.next() / 50), mode: random.below(10) ? 'on' : 'off', high },
    };
  });
}

const BY_DEVICE = { keys: ['device'], time: 't' };
const choose = (rows, request = BY_DEVICE, fields = undefined) =>
  choosePipeline(fromRows(rows, fields), 'high', undefined, request);
const historyOf = ({ stages }) => stages.find(({ windows }) => windows);
const featuresOf = ({ stages }) => stages.find(({ type }) => type === 'VectorAssembler').inputCols;

async function accuracyOf(rows, request, fields = undefined) {
  const { stages, split } = choose(rows, request, fields);
  const quick = stages.with(-1, { ...stages.at(-1), numRound: 15 });
  const spec = checkSpec({ name: 'm', stages: quick, split }, pipelineSpecSchema);
  return (await fitFrame(spec, fromRows(rows, fields))).model.details.evaluation.metrics.accuracy;
}

const DATES = [{ name: 't', type: 'date' }, ...['device', 'level', 'high'].map((name) => ({ name }))];

test.each([
  ['numbers', (step) => step * 10, ['50', '200'], 't', 500],
  ['timestamps a minute apart', (step) => new Date(step * 60_000), ['10m'], 'seconds', '1h'],
  ['timestamps 20 ms apart', (step) => new Date(step * 20), ['100ms'], 'ms', '1s'],
  ['times as text', (step) => new Date(step * 3_600_000).toISOString(), ['6h'], 'seconds', '1d'],
  ['dates', (step) => new Date(step * DAY_MS), ['7d'], 'days', '30d', DATES],
])('the scales follow the gaps, and stay well within the data: %s', async (_, timeOf, scales, unit, expiry, fields) => {
  const rows = readings(timeOf, typeof timeOf(0) === 'number' ? 100 : 60);
  const { columns, expireAfter } = historyOf(choose(rows, BY_DEVICE, fields));
  const names = Object.keys(columns);
  expect(names.filter((name) => name.includes('_count_'))).toEqual(scales.map((scale) => `device_count_${scale}`));
  expect([names[0], expireAfter]).toEqual([`device_${unit}_since_last`, expiry]);
  expect(await accuracyOf(rows, BY_DEVICE, fields)).toBeGreaterThan(0.95);
});

test('no feature is the label, a key or the time, or a column that repeats one of them', () => {
  const chosen = choose(readings());
  expect(Object.fromEntries(chosen.leftOut)).toEqual({
    owner: 'it stands for the key device',
    serial: 'it follows the time',
  });
  expect(featuresOf(chosen).filter((name) => !name.startsWith('device_'))).toEqual(['size', 'level', 'mode_vector']);
  const { columns } = historyOf(chosen);
  expect(Object.values(columns).join()).not.toMatch(/high|size|owner|serial/);
  expect(Object.keys(columns)).toEqual(expect.arrayContaining(['device_level_over_usual', 'device_mode_changed']));
});

test('however wide the data, a key has at most 25 features, and an amount is among them', () => {
  const random = new Random(2);
  const wide = readings(undefined, 400).map((row) => {
    const numbers = Array.from({ length: 8 }, (_, index) => [`v${index}`, random.gaussian()]);
    const words = Array.from({ length: 8 }, (_, index) => [`w${index}`, random.below(9) ? 'a' : 'b']);
    return { ...Object.fromEntries([...numbers, ...words]), ...row, amount: random.next() };
  });
  const names = Object.keys(historyOf(choose(wide)).columns);
  expect(names).toHaveLength(25);
  expect(names).toEqual(expect.arrayContaining(['device_amount_over_usual', 'device_v0_less_usual']));
});

test('a key alone gives frames of rows, and a split by that key', async () => {
  const chosen = choose(readings(), { keys: ['DEVICE'] });
  expect(chosen.split).toEqual({ groupBy: 'device' });
  expect(chosen.notes.at(-1)).toBe('With no time, history is in the order of the rows, and the split is by device');
  expect(historyOf(chosen).windows.last_5_rows).toBe('PARTITION BY device ROWS 4 PRECEDING');
  expect(await accuracyOf(readings(), { keys: ['device'] })).toBeGreaterThan(0.9);
});

test('a time alone orders the split, and adds no history', () => {
  const chosen = choose(readings(), { time: 't' });
  expect([chosen.split, historyOf(chosen), featuresOf(chosen).includes('t')]).toEqual([
    { orderBy: 't' },
    undefined,
    false,
  ]);
});

test('odd names are quoted, and rows with no time are left out', async () => {
  const rows = readings().map(({ device, t, level, high }, row) => ({
    ...{ 'the `device`': device, order: row === 40 ? null : t / 100, 'level, in °C': level, high },
  }));
  const request = { keys: ['the `device`'], time: 'order' };
  expect(choose(rows, request).notes).toContain('Leaving out 1 row with no order');
  expect(await accuracyOf(rows, request)).toBeGreaterThan(0.95);
});

test.each([
  [{ keys: ['devise'] }, /The key: There is no column "devise".*"device"/],
  [{ keys: ['high'] }, /The key "high" is the label/],
  [{ keys: ['serial'] }, /No value of the key "serial" repeats/],
  [{ keys: ['t'], time: 't' }, /"t" cannot be both a key and the time/],
  [{ time: 'mode' }, /The time: row 1: "mode" is "on", not a time or a number/],
  [{ keys: ['device', 'owner', 'size', 'mode', 't'] }, /limit of 4 keys/],
])('%j is refused', (request, message) => {
  expect(() => choose(readings(), request)).toThrow(message);
});
