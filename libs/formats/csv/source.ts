import type { Chunk } from '../shared/files/contract.ts';
import type { Records } from './records.ts';

/** Where a table's records come from: delimited text, or a sheet. */
export interface RecordSource {
  /** The file, and its sheet if it has sheets. */
  readonly name: string;
  /** What `Records.lines` counts. */
  readonly unit: 'line' | 'row';
  readonly delimiter: string;
  /** Every record after the first `skipLines` lines, leaving out those that repeat `header`. */
  read(skipLines: number, header: Buffer | undefined, maxRecords: number): AsyncIterable<RecordRun>;
}

export interface RecordRun {
  /** A failing chunk stands in for a line that is over the limit. */
  readonly records: Records | Chunk;
  /** How far into the stored file they end. */
  readonly position: number;
  readonly last: boolean;
}

/** A source with its first records, which show how its table is laid out. */
export type SampledSource = readonly [RecordSource, sample: Records];

export const placeIn = ({ name, unit }: RecordSource, line: number): string => `${name}, ${unit} ${line}`;
