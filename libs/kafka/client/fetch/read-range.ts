import { CODES } from '../../protocol/error-codes.ts';
import { check, KafkaFault } from '../../protocol/errors.ts';
import { type Position, partitionName } from '../../protocol/partition.ts';
import { type RecordColumns, readRecords } from '../../protocol/records/read-records.ts';
import { type Scan, scanLog } from '../../protocol/records/scan-log.ts';
import { fetchRequest } from '../../protocol/requests/fetch.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { listOffsets } from '../cluster/log-offsets.ts';

const FETCH = { waitMs: 0, bytes: 4 * 2 ** 20, partitionBytes: 4 * 2 ** 20, leaderOnly: true };

/**
 * One partition's records from a position up to `end`, a record batch at a time, with one fetch read ahead. Records
 * that are gone are passed over in silence, so this is for data that can be checked by itself.
 */
export async function* readRange(
  cluster: Cluster,
  { offset: start, ...from }: Position,
  end: number,
  timeoutMs: number,
): AsyncGenerator<RecordColumns> {
  const fetchAt = async (offset: number): Promise<Pick<Scan, 'batches' | 'end'>> => {
    const request = fetchRequest([cluster.withLeaderEpoch({ ...from, offset })], FETCH);
    const [reply] = await cluster.callLeader(cluster.leaderOf(from), from, 'fetch', request);
    if (reply?.code === CODES.OFFSET_OUT_OF_RANGE) {
      const [earliest] = await listOffsets(cluster, [from], 'earliest');
      return { batches: [], end: earliest.offset > offset ? earliest.offset : end };
    }
    check(reply?.code ?? 0, `read ${partitionName(from)}`, from);
    const scan = reply && (await scanLog(from, reply, offset, end));
    // A new leader may not show the last records yet.
    if (!scan || scan.end === offset) throw new KafkaFault(`${partitionName(from)} ends before offset ${end}`);
    return scan;
  };
  const begin = (offset: number): ReturnType<typeof fetchAt> | undefined => {
    if (offset >= end) return undefined;
    const attempt = (): ReturnType<typeof fetchAt> =>
      fetchAt(offset).catch(async (error: unknown) => {
        await cluster.refresh();
        throw error;
      });
    const fetching = cluster.retry(attempt, { timeoutMs });
    // The reader may stop before it comes to this fetch.
    fetching.catch(() => {});
    return fetching;
  };

  for (let next = begin(start); next; ) {
    const scan = await next;
    next = begin(scan.end);
    for (const batch of scan.batches) if (batch.count > 0) yield readRecords([batch.take(batch.count)]);
  }
}
