/* The features that each usable column gives by itself, and those of pairs of times. */
import { quote } from '../../../core/index.ts';
import { type Frame, isNumeric, type NumberColumn } from '../../../frame/index.ts';
import { backquoted } from '../history/features.ts';
import type { TimeColumn } from '../history/timing.ts';
import type { Judged } from './judge.ts';
import { type Clock, type Gap, gapsBetween, gapsBetweenClocks, partsOf, type Time } from './times.ts';

/** With more categories than this, their rank by frequency tells a tree more than a slot for each. */
const MAX_ONE_HOT = 100;

export type Pairs = [input: string, output: string][];

export interface ColumnFeatures {
  /** What the model is given. */
  readonly features: string[];
  readonly derived: [name: string, expression: string][];
  readonly indexed: Pairs;
  readonly encoded: Pairs;
  /** By a column of the data, the derived column that holds its numbers. */
  readonly numberOf: Map<string, string>;
  readonly gaps: Gap[];
  readonly notes: string[];
  readonly warnings: string[];
}

const isTime = ({ type }: { type: string }): boolean => type === 'date' || type === 'timestamp';
const listed = (parts: readonly string[]): string =>
  new Intl.ListFormat('en-GB').format(parts.map((part) => (part === 'dayofweek' ? 'weekday' : part)));

/** `time` orders the split, and is not among `used`. With `everyPart`, a time gives even the parts that mark its period. */
export function columnFeatures(
  frame: Frame,
  used: readonly Judged[],
  { time, everyPart }: { time?: TimeColumn; everyPart?: boolean },
  fresh: (wanted: string) => string,
): ColumnFeatures {
  const own: ColumnFeatures = {
    ...{ features: [], derived: [], indexed: [], encoded: [] },
    ...{ numberOf: new Map(), gaps: [], notes: [], warnings: [] },
  };
  const { features, derived, indexed, encoded, numberOf, gaps, notes, warnings } = own;
  const addDerived = (wanted: string, sql: string): string => {
    const name = fresh(wanted);
    derived.push([name, sql]);
    features.push(name);
    return name;
  };
  const addPair = (list: Pairs, input: string, output: string): string =>
    list[list.push([input, fresh(output)]) - 1][1];
  const times: Time[] =
    time && isTime(time) ? [{ name: time.name, column: { type: time.type, values: time.values } as NumberColumn }] : [];
  const clocks: Clock[] = [];

  for (const { name, type, distinct, column, reading, prose, id, reason } of used) {
    if (prose) continue;
    if (id === 'other' && !reason)
      warnings.push(
        `${quote(name)} looks like an id. It is a feature, which helps only if later records have the same ${distinct.toLocaleString('en-US')} values. ` +
          `If they will not, give --key ${name}, or take it out of the saved spec`,
      );
    if (reading) {
      const [first] = reading.numbers.map((number) => addDerived(number.name, number.sql));
      numberOf.set(name, first);
      notes.push(...reading.notes);
      if (reading.day) clocks.push({ name: first, column: reading.numbers[0].column, source: name, day: reading.day });
    } else if (isTime(column) && isNumeric(column)) {
      const { used: parts, unused, years } = partsOf(column);
      for (const part of everyPart ? [...unused, ...parts] : parts)
        addDerived(`${name}_${part}`, `${part}(${backquoted(name)})`);
      times.push({ name, column });
      if (unused.length > 0)
        notes.push(
          everyPart
            ? `Using the ${listed(unused)} of ${name}, though that only marks the period of the data: no other column is left`
            : `Leaving out the ${listed(unused)} of ${name}: that would only mark the period of the data`,
        );
      if (years > 1 && parts.includes('year') && !time)
        notes.push(
          `Using the year of ${name}. If that is when each record was made, give --time ${name} to test on the latest rows`,
        );
    } else if (type === 'string') {
      const index = addPair(indexed, name, `${name}_index`);
      features.push(distinct > MAX_ONE_HOT ? index : addPair(encoded, index, `${name}_vector`));
    } else features.push(name);
  }

  const withTimes = frame.with([...times, ...clocks].map(({ name, column }) => [name, column]));
  gaps.push(...gapsBetween(withTimes, times), ...gapsBetweenClocks(withTimes, clocks));
  for (const { name, sql, from, to } of gaps)
    notes.push(`Adding ${addDerived(name, sql)}, the time from ${from} to ${to}`);
  return own;
}
