import { compact, count } from './format.ts';
import type { Child } from './parts.ts';
import { h, type JSX } from './preact.ts';

export type Point = readonly [x: number, y: number];
type Range = readonly [low: number, high: number];

const SERIES = 4;
const series = (index: number): string => `series-${index % SERIES}`;

const path = (points: readonly Point[]): string => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(' ');

/** The last `slots` values, newest at the right, on a scale that starts at zero. */
export function sparkline(values: readonly number[], slots: number): JSX.Element {
  const top = Math.max(...values, Number.MIN_VALUE);
  const step = 300 / Math.max(Math.min(values.length, slots) - 1, 1);
  const points = values.map((value, index): Point => [index * step, 32 - (30 * value) / top]);
  return h(
    'svg',
    { class: `spark ${series(0)}`, viewBox: '0 0 300 34', preserveAspectRatio: 'none', 'aria-hidden': 'true' },
    points.length > 1 && [
      h('polygon', { class: 'area', points: path([[0, 34], ...points, [300, 34]]) }),
      h('polyline', { class: 'curve', points: path(points) }),
    ],
  );
}

/** About five round numbers that span the range. */
function ticks([low, high]: Range): number[] {
  const rough = (high - low || Math.abs(high) || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough * 0.999) ?? 10);
  const first = Math.floor(low / step);
  const length = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length }, (_, index) => (first + index) * step + 0);
}

export interface Plot {
  readonly xLabel: string;
  readonly yLabel: string;
  readonly curves?: readonly (readonly Point[])[];
  readonly dots?: readonly Point[];
  /** A dashed reference: chance on a ROC curve, or no error among residuals. */
  readonly guide: 'diagonal' | 'zero';
}

const BOX = { left: 46, right: 352, top: 8, bottom: 208 };

export function plot({ xLabel, yLabel, curves = [], dots = [], guide }: Plot): JSX.Element {
  const all = [...curves.flat(), ...dots];
  const span = (values: number[]): Range => [Math.min(...values), Math.max(...values)];
  const xs = ticks(span(all.map(([x]) => x)));
  const ys = ticks(span([0, ...all.map(([, y]) => y)]));
  const scale = (marks: number[], from: number, to: number) => (value: number) =>
    from + ((value - marks[0]) / (marks[marks.length - 1] - marks[0])) * (to - from);
  const x = scale(xs, BOX.left, BOX.right);
  const y = scale(ys, BOX.bottom, BOX.top);
  const across = { x1: BOX.left, x2: BOX.right };
  const label = (text: string, attributes: Record<string, string | number>): JSX.Element =>
    h('text', { 'text-anchor': 'middle', ...attributes }, text);
  return h(
    'svg',
    { class: 'chart', viewBox: '0 0 360 244', role: 'img', 'aria-label': `${yLabel} against ${xLabel.toLowerCase()}` },
    ys.map((tick) => [
      h('line', { class: 'rule', ...across, y1: y(tick), y2: y(tick) }),
      label(compact(tick), { x: BOX.left - 6, y: y(tick) + 4, 'text-anchor': 'end' }),
    ]),
    xs.map((tick) => label(compact(tick), { x: x(tick), y: BOX.bottom + 15 })),
    label(xLabel, { x: (BOX.left + BOX.right) / 2, y: 241 }),
    label(yLabel, { transform: `translate(9 ${(BOX.top + BOX.bottom) / 2}) rotate(-90)` }),
    h('line', { class: 'guide', ...across, y1: y(0), y2: y(guide === 'zero' ? 0 : 1) }),
    curves
      .map((curve, index) =>
        h('polyline', { class: `curve ${series(index)}`, points: path(curve.map(([a, b]) => [x(a), y(b)])) }),
      )
      .reverse(),
    dots.map(([a, b]) => h('circle', { class: `dot ${series(0)}`, cx: x(a), cy: y(b), r: 2.5 })),
  );
}

export const legendKey = (text: Child, index: number): JSX.Element =>
  h('span', { class: `key ${series(index)}` }, text);
export const legend = (names: readonly string[]): JSX.Element => h('div', { class: 'legend' }, names.map(legendKey));

/** Shares of a whole, side by side in one bar. */
export function shareBar(shares: readonly number[], firstSeries = 0): JSX.Element {
  const fills = shares.map(
    (share, index) =>
      share > 0 && h('div', { class: `fill ${series(firstSeries + index)}`, style: { '--share': share } }),
  );
  return h('div', { class: 'track' }, fills);
}

export interface Bar {
  readonly name: string;
  readonly value: number;
}

/** A negative value gets the second colour. */
export function bars(items: readonly Bar[], format: (value: number) => string, full?: number): JSX.Element {
  const top = full ?? Math.max(...items.map(({ value }) => Math.abs(value)), Number.MIN_VALUE);
  const lines = items.map(({ name, value }) => [
    h('span', { class: 'name', title: name }, name),
    shareBar([Math.abs(value) / top], value < 0 ? 1 : 0),
    h('span', { class: 'number soft' }, format(value)),
  ]);
  return h('div', { class: 'bars' }, lines);
}

/** Rows are actual classes and columns predicted ones. A cell is shaded by its share of its row. */
export function confusionMatrix(classes: readonly string[], counts: readonly (readonly number[])[]): JSX.Element {
  const header = (scope: string, name: string): JSX.Element => h('th', { scope, title: name }, name);
  const rows = counts.map((line, actual) => {
    const total = line.reduce((sum, value) => sum + value, 0) || 1;
    const cells = line.map((value, predicted) =>
      h('td', { class: predicted === actual ? 'right' : undefined, style: { '--share': value / total } }, count(value)),
    );
    return h('tr', {}, header('row', classes[actual]), cells);
  });
  const head = h(
    'tr',
    {},
    h('th', {}),
    classes.map((name) => header('col', name)),
  );
  return h(
    'table',
    { class: 'matrix', style: { '--classes': classes.length } },
    h('thead', {}, head),
    h('tbody', {}, rows),
  );
}
