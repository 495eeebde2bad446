import { Random } from '../../../../libs/core/index.ts';

/** Rounded, so that a table is the same wherever Math.log and Math.cos differ in their last digit. */
const rounded = (value, digits = 3) => Number(value.toFixed(digits));

export function table(types, length, seed, rowOf) {
  const random = new Random(seed);
  const pick = (...choices) => choices[random.below(choices.length)];
  const normal = (mean = 0, deviation = 1) => rounded(mean + deviation * random.gaussian());
  const sometimes = (share, rare, usual) => (random.next() < share ? rare : usual);
  return { types, rows: Array.from({ length }, (_, row) => rowOf({ row, random, pick, normal, sometimes })) };
}

// biome-ignore format: a column a line
const AWKWARD = {
  x: ['double', 0, 1, -1, 2.5, -2.5, 0.5, 1.005, 7.12345, 1e7, 1.5e-4, 123456.789, -0.04, 1e21, 'NaN', 'Infinity', '-Infinity', null, 35, 0.1],
  y: ['double', 2, 0, -3, 0.25, null, 10, 'NaN', 1.5, -0.5, 1, 35],
  n: ['long', 0, 1, -1, 7, -7, 25, 150, 2147483647, -2147483649, 1700000000, null, 3, 12],
  k: ['long', 2, 0, -2, 1, 5, null, 3],
  s: ['string', 'Hello World', '  padded  ', '', 'a,b,,c', "o'neil mc-do", 'ÀÉî aß', '😀 a😀b', '50%_off', 'aaa', null, 'a.b.c', 'line\nbreak', 'x1y22z333', '\ttab'],
  digits: ['string', '12', ' 7 ', '-3.99', '1e3', '29.92s', '', 'abc', '+5', '.5', '1.', 'NaN', 'inf', '0x1F', '1,234', '3000000000', 'true', 'N', '1d', null, '007', '-', '2.345'],
  b: ['boolean', true, false, null],
  c: ['boolean', true, true, true, false, false, false, null, null, null],
  d: ['date', '2024-02-29', '2023-12-31', '2021-01-03', '1969-12-31', '2000-01-31', null, '2020-12-28', '1999-04-30'],
  t: ['timestamp', '2024-03-10T07:30:00Z', '2023-11-05T05:59:59.999Z', '1969-12-31T23:59:59.5Z', '2000-01-01T00:00:00Z', null, '2021-07-04T12:00:00.123456Z', '2024-02-29T23:00:01Z'],
  stamp: ['string', '2024-02-29 13:05:09', '2010-01-01 00:51', '2023-02-29', '2024-1-5', '2024-03-01T10:00:00+02:00', '03/04/2021', '2024', 'soon', '', null, '2024-06-01 24:00:00', ' 2020-05-05 ', '2021-07-04T12:00:00.5Z', '2024-07', '5 Mar 2021 3:04 PM'],
  json: ['string', '{"a":1,"b":{"c":[10,"x",null]}}', '{"a":"text"}', '[1,2]', 'broken', null, '{"a":null}', '{"a":2.5}'],
  'odd name': ['long', 1, 2, null],
};

export const awkwardTable = (length) => cycledTable(AWKWARD, length);

/** Every column cycles through its values. Their counts differ, so the rows pair them in many ways. */
export function cycledTable(byName, length) {
  const columns = Object.entries(byName);
  return {
    types: Object.fromEntries(columns.map(([name, [type]]) => [name, type])),
    rows: Array.from({ length }, (_, row) =>
      Object.fromEntries(columns.map(([name, [, ...values]]) => [name, values[row % values.length]])),
    ),
  };
}

const MIXED = {
  ...{ x: 'double', y: 'double', wide: 'double', constant: 'double', gappy: 'double', count: 'long', level: 'long' },
  ...{ flag: 'boolean', color: 'string', tied: 'string', weight: 'double' },
  ...{ binary: 'long', three: 'long', target: 'double' },
};

/** Nulls, NaN, ties and a constant column. With `novel`, also categories and ranges that the others lack. */
export function mixedTable(length, seed, novel = false) {
  return table(MIXED, length, seed, ({ row, random, pick, normal, sometimes }) => {
    const [x, y, wide] = [normal(0, novel ? 2 : 1), pick(-1, 0, 0, 0.5, 2), normal(5000, 300)];
    const color = pick('red', 'red', 'red', 'green', 'green', 'Blue', 'écru', null, ...(novel ? ['mauve'] : []));
    const level = row % (novel ? 5 : 4);
    const signal = x - 0.7 * y + (wide - 5000) / 600 + Number(color === 'red');
    const noisy = signal + normal();
    return {
      ...{ x, y, wide, color, level, constant: novel ? pick(3, 4) : 3, flag: pick(true, false) },
      gappy: sometimes(0.25, pick(null, 'NaN'), pick(0, 1.5, 1.5, normal(2))),
      count: sometimes(0.2, null, random.below(9)),
      tied: ['b', 'a', 'C', '10', '9', 'é'][row % 6],
      weight: pick(0, 0.5, 1, 1, 3),
      binary: Number(noisy > 0.3),
      three: noisy < -0.5 ? 0 : noisy < 1 ? 1 : 2,
      target: rounded(10 + 4 * noisy),
    };
  });
}

/** Three groups, far enough apart in distance and in angle that any start finds them. */
export function blobTable(length, seed) {
  const centres = [
    [100, 0],
    [0, 100],
    [-70, -70],
  ];
  return table({ x: 'double', y: 'double', weight: 'double' }, length, seed, ({ row, pick, normal }) => {
    const [x, y] = centres[row % 3];
    return { x: normal(x), y: normal(y), weight: pick(1, 2, 5) };
  });
}

/** Coarse probabilities, so that many scores tie and some are certain and wrong. The last of 3 is never predicted. */
export function scoredTable(length, seed, classes) {
  const slots = Array.from({ length: classes }, (_, slot) => `p${slot}`);
  const types = Object.fromEntries(['label', 'prediction', ...slots].map((name) => [name, 'double']));
  return table(types, length, seed, ({ random, sometimes }) => {
    const first = random.below(11) / 10;
    const rest = rounded((1 - first) / (classes - 1));
    const prediction = Number(rest > first);
    const label = sometimes(0.4, random.below(classes), prediction);
    return { label, prediction, ...Object.fromEntries(slots.map((name, slot) => [name, slot === 0 ? first : rest])) };
  });
}

export function regressedTable(length, seed) {
  return table({ label: 'double', prediction: 'double' }, length, seed, ({ normal }) => {
    const label = normal(1000, 20);
    return { label, prediction: rounded(label + normal(3, 10)) };
  });
}

/** Overlapping clusters, one of a single row. */
export function clusteredTable(length, seed) {
  return table({ x: 'double', y: 'double', prediction: 'double' }, length, seed, ({ row, normal }) => ({
    x: normal(1 + (row % 3)),
    y: normal(4 - 2 * (row % 3)),
    prediction: row === 0 ? 3 : row % 3,
  }));
}
