import { createHash } from 'node:crypto';
import { rowRange, sliceAt } from '../../frame/index.ts';
import type { SourceBatch, SourceRange } from '../contract.ts';
import { FINISHED_ORIGINS_KEPT } from './retention.ts';

/** Far above a stream's partitions, since each topic that is made again leaves its marks behind. */
const PARTITIONS_KEPT = 20_000;
const SPANS_KEPT = 16;

type Span = readonly [start: number, end: number];
type Fingerprint = readonly [number: number, hash: string];

/** Which records of one partition or file have been written, and how to recognise that data again. */
export interface Mark extends Pick<SourceRange, 'origin' | 'identity' | 'final'> {
  /** In order. A stream that started at `latest`, or whose offsets were moved, has gaps between its spans. */
  readonly spans: readonly Span[];
  /** Hashes of each span's first record, which any replay of the span must pass, and of the latest batch's first and last. */
  readonly fingerprints?: readonly Fingerprint[];
  /** No record that was written has a later timestamp. */
  readonly newest?: number;
}

/** What the marks say about a batch. */
export interface Comparison {
  /** The rows of the batch that have not been written, or undefined if none has. */
  readonly newRows: Int32Array | undefined;
  /** Origins with repeats that are known by their numbers alone, since neither identity nor fingerprint confirms them. */
  readonly unconfirmed: readonly string[];
  /** The marks once the batch has been written, least recently written first. */
  readonly after: readonly Mark[];
}

const holds = ([start, end]: Span, number: number): boolean => start <= number && number < end;
const covers = ({ spans }: Mark, number: number): boolean => spans.some((span) => holds(span, number));
const isIdentified = (mark: Mark, { identity }: SourceRange): boolean =>
  identity !== undefined && mark.identity === identity;

/** One range of a batch, with its records. */
class RangeRecords {
  readonly range: SourceRange;
  readonly rows: number[] = [];
  readonly #batch: SourceBatch;

  constructor(batch: SourceBatch, range: SourceRange) {
    this.#batch = batch;
    this.range = range;
  }

  /** Whether this is the data that `mark` describes. Undefined if nothing shows it either way. */
  matches(mark: Mark): boolean | undefined {
    const { ids, timestamps } = this.#batch;
    const { start, end, final } = this.range;
    const checks = (mark.fingerprints ?? []).flatMap(([number, hash]) => {
      const row = holds([start, end], number) ? this.rows.find((at) => ids.numbers[at] === number) : undefined;
      return row === undefined ? [] : this.#hash(row) === hash;
    });
    if (checks.includes(false)) return false;
    if (isIdentified(mark, this.range)) return true;

    const markEnd = mark.spans[mark.spans.length - 1][1];
    if ((mark.final && end > markEnd) || (final && end < markEnd)) return false;
    const { newest = Number.POSITIVE_INFINITY } = mark;
    if (timestamps && this.rows.some((row) => timestamps[row] > newest && covers(mark, ids.numbers[row]))) return false;
    return checks.length > 0 ? true : undefined;
  }

  rowsIn(mark: Mark): number[] {
    const { start, end } = this.range;
    if (!mark.spans.some((span) => span[0] < end && start < span[1])) return [];
    return this.rows.filter((row) => covers(mark, this.#batch.ids.numbers[row]));
  }

  addTo(mark: Mark | undefined): Mark {
    const { ids, timestamps } = this.#batch;
    const { origin, identity = mark?.identity, start, end, final } = this.range;
    const spans = withSpan(mark?.spans ?? [], [start, end]);
    const extended = { ...mark, origin, identity, spans, final: final || mark?.final };
    // Only a message has a time, and bytes that are the same however it is decoded. Files are known by their identity.
    if (!timestamps || this.rows.length === 0) return extended;

    const ends = [this.rows[0], this.rows[this.rows.length - 1]];
    const latest = ends.map((row): Fingerprint => [ids.numbers[row], this.#hash(row)]);
    const known = [...(mark?.fingerprints ?? []), ...latest].sort(([a], [b]) => a - b);
    // A span that this batch has only just reached keeps its first record, which the next batch is checked against.
    const firsts = [...(mark?.spans ?? []), ...spans].flatMap((span) =>
      known.filter(([number]) => holds(span, number)).slice(0, 1),
    );
    const newest = this.rows.reduce((time, row) => Math.max(time, timestamps[row]), mark?.newest ?? -1);
    return { ...extended, fingerprints: [...new Map([...firsts, ...latest])], newest };
  }

  #hash(row: number): string {
    const { timestamps, keys } = this.#batch;
    const [key, value] = [keys && sliceAt(keys, row), this.#batch.original(row)];
    return createHash('sha256')
      .update(`${timestamps?.[row]} ${key?.length} `)
      .update(key ?? '')
      .update(value ?? '')
      .digest('base64url')
      .slice(0, 16);
  }
}

function partsOf(batch: SourceBatch): RangeRecords[] {
  const parts = batch.ranges.map((range) => new RangeRecords(batch, range));
  for (let row = 0; row < batch.length; row++) parts[batch.ids.prefixOf[row]].rows.push(row);
  return parts;
}

/** A batch with no results never reaches a sink, and so leaves a gap. When there are too many spans, the narrowest gap is closed. */
function withSpan(spans: readonly Span[], added: Span): Span[] {
  const merged: [number, number][] = [];
  for (const [start, end] of [...spans, added].sort(([a], [b]) => a - b)) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  if (merged.length <= SPANS_KEPT) return merged;
  const gaps = merged.slice(1).map(([start], at) => start - merged[at][1]);
  const at = gaps.indexOf(Math.min(...gaps));
  return merged.toSpliced(at, 2, [merged[at][0], merged[at + 1][1]]);
}

/** Marks by origin. An origin may have a mark for each identity. */
class MarkIndex {
  /** Least recently added first. */
  readonly #all = new Set<Mark>();
  readonly #byOrigin = new Map<string, Mark[]>();

  constructor(marks: readonly Mark[]) {
    for (const mark of marks) this.add(mark);
  }

  /** The mark of the range's identity, or else the latest mark where either side has no identity. */
  find(range: SourceRange): Mark | undefined {
    const marks = this.#byOrigin.get(range.origin)?.filter((mark) => this.#all.has(mark)) ?? [];
    return (
      marks.find((mark) => isIdentified(mark, range)) ??
      marks.findLast(({ identity }) => identity === undefined || range.identity === undefined)
    );
  }

  add(mark: Mark): void {
    this.#all.add(mark);
    this.#byOrigin.set(mark.origin, [...(this.#byOrigin.get(mark.origin) ?? []), mark]);
  }

  delete(mark: Mark): void {
    this.#all.delete(mark);
  }

  recent(): Mark[] {
    const all = [...this.#all];
    // A run of a socket has no final range, and neither has a file whose last batch gave no results.
    const isPartition = ({ final, newest }: Mark): boolean => !final && newest !== undefined;
    const others = all.filter((mark) => !isPartition(mark));
    return [...others.slice(-FINISHED_ORIGINS_KEPT), ...all.filter(isPartition).slice(-PARTITIONS_KEPT)];
  }
}

/** A record is a repeat if its number is marked, and nothing shows that the mark is of other data. */
export function compare(batch: SourceBatch, marks: readonly Mark[]): Comparison {
  const index = new MarkIndex(marks);
  const parts = partsOf(batch);
  const confirmed = new Set<Mark>();
  for (const part of parts) {
    const mark = index.find(part.range);
    const matches = mark && part.matches(mark);
    if (mark && matches) confirmed.add(mark);
    if (mark && matches === false) index.delete(mark);
  }

  const repeats = new Set<number>();
  const unconfirmed = new Set<string>();
  for (const part of parts) {
    const mark = index.find(part.range);
    if (!mark) continue;
    const rows = part.rowsIn(mark);
    for (const row of rows) repeats.add(row);
    if (rows.length > 0 && !confirmed.has(mark)) unconfirmed.add(mark.origin);
  }

  for (const part of parts) {
    const mark = index.find(part.range);
    if (mark) index.delete(mark);
    index.add(part.addTo(mark));
  }
  const newRows = repeats.size > 0 ? rowRange(0, batch.length).filter((row) => !repeats.has(row)) : undefined;
  return { newRows, unconfirmed: [...unconfirmed], after: index.recent() };
}
