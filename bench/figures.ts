import { formatTable } from '../libs/core/index.ts';

export interface BenchOptions {
  readonly quick: boolean;
  readonly runs: number;
  /** Says what is being run, on stderr. */
  progress(message: string): void;
}

/** One contender's results for one measure. */
export interface Figure {
  readonly contender: string;
  readonly settings?: string;
  readonly median: number;
  readonly runs: readonly number[];
}

export interface Measure {
  /** With its unit. */
  readonly name: string;
  readonly figures: readonly Figure[];
}

export interface Target {
  readonly name: string;
  readonly measured: number;
  readonly bound: 'at least' | 'at most';
  readonly wanted: number;
  readonly met: boolean;
}

export interface Section {
  readonly measures: readonly Measure[];
  readonly targets: readonly Target[];
  readonly notes?: readonly string[];
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function figure(contender: string, runs: readonly number[], settings?: string): Figure {
  return { contender, settings, median: median(runs), runs };
}

export function target(name: string, measured: number, bound: Target['bound'], wanted: number): Target {
  return { name, measured, bound, wanted, met: bound === 'at least' ? measured >= wanted : measured <= wanted };
}

const round = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export function formatSection({ measures, targets, notes = [] }: Section): string {
  const tables = measures.map(({ name, figures }) =>
    formatTable(
      [name, 'median', 'range', 'settings'],
      figures.map(({ contender, median, runs, settings }) => [
        contender,
        round(median),
        `${round(Math.min(...runs))} to ${round(Math.max(...runs))}`,
        settings,
      ]),
    ),
  );
  const verdicts = targets.map(({ name, measured, bound, wanted, met }) => [
    name,
    round(measured),
    `${bound} ${wanted}`,
    met ? 'met' : 'MISSED',
  ]);
  return [
    ...tables,
    formatTable(['Target', 'measured', 'wanted', ''], verdicts),
    ...notes.map((note) => `${note}\n`),
  ].join('\n');
}
