import type { RecordDecoder } from '../../../formats/index.ts';
import { type FieldRequest, KeyedRows, type TableShape, Verdicts } from '../../../frame/index.ts';
import { type Cluster, isSameTopic, type Position, type RecordColumns, readRange } from '../../../kafka/index.ts';
import { rowReader } from '../../table.ts';
import { headerFinder } from '../headers.ts';
import type { KeyReader } from './keys.ts';

/** A broker that is away for longer than this is reported, and then tried again. */
const FETCH_TIMEOUT_MS = 3000;

export interface TopicReaders {
  readonly keys: KeyReader;
  readonly values: RecordDecoder;
}

/** The last committed value of each key of a topic, from its start up to some offsets. */
export class TopicCopy {
  readonly rows: KeyedRows;
  /** Records that were left out, since their key cannot be read. */
  keyless = 0;
  /** The latest time of any record. */
  changedAt: number | undefined;
  readonly #readers: TopicReaders;
  readonly #fields: readonly FieldRequest[];
  readonly #positions = new Map<number, Position>();

  constructor(shape: TableShape, readers: TopicReaders) {
    this.rows = new KeyedRows(shape);
    this.#readers = readers;
    // As inputs, so that a record with none of them, such as one in an envelope, is not taken for a row of nulls.
    this.#fields = shape.columns.map((column) => ({ ...column, input: true }));
  }

  /** False if the topic was made again, or has lost records that were read. */
  leadsTo(ends: readonly Position[]): boolean {
    return ends.every(({ partition, offset, topicId }) => {
      const at = this.#positions.get(partition);
      return !at || (at.offset <= offset && isSameTopic({ id: at.topicId }, { id: topicId }));
    });
  }

  /** After an error, the next call goes on from the last record that was applied. */
  async readTo(cluster: Cluster, ends: readonly Position[]): Promise<void> {
    for (const end of ends) {
      const moveTo = (offset: number): void => void this.#positions.set(end.partition, { ...end, offset });
      const start = { ...end, offset: this.#positions.get(end.partition)?.offset ?? 0 };
      for await (const records of readRange(cluster, start, end.offset, FETCH_TIMEOUT_MS)) {
        if (records.length === 0) continue;
        await this.#apply(records);
        moveTo(records.offsets[records.length - 1] + 1);
      }
      moveTo(end.offset);
    }
  }

  async #apply({ keys, values, headers, timestamps, length }: RecordColumns): Promise<void> {
    const verdicts = new Verdicts(length);
    const headerOf = headerFinder(headers);
    const rowAt = rowReader(
      this.rows.shape,
      await this.#readers.values.decode(values, this.#fields, verdicts, headerOf),
      verdicts,
    );
    for (const [row, key] of (await this.#readers.keys(keys, headerOf)).entries()) {
      // A decoder drops only the event of a delete, which a tombstone need not follow.
      const isDelete = values.starts[row] < 0 || !(verdicts.isLive(row) || verdicts.failure(row));
      if (key === null) this.keyless++;
      else if (isDelete) this.rows.delete(key);
      else this.rows.set(key, rowAt(row));
      if (timestamps[row] > (this.changedAt ?? 0)) this.changedAt = timestamps[row];
    }
  }
}
