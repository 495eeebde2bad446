import { groupBy } from '../core/index.ts';
import type { ServedVersion } from './served.ts';

/** What one replica holds for the windows of one version. It is plain JSON, and is stored in status documents. */
export interface HistoryStatus extends ServedVersion {
  /**
   * `restoring`: records wait while the history is loaded and replayed. `warming`: the same for a version that does not
   * serve yet. `standby`: this replica has no partitions.
   */
  readonly state: 'ready' | 'restoring' | 'warming' | 'standby';
  /** `shared`: kept by partition, so that scorers can share the topic. */
  readonly mode: 'one-owner' | 'shared';
  /** A key or a record counts once for each different PARTITION BY and ORDER BY. */
  readonly keys: number;
  readonly events: number;
  readonly bytes: number;
  /** The stream stops when `bytes` passes this. */
  readonly maxBytes: number;
  /** While restoring or warming: the records read again so far, and about how many there are in all, if that is known. */
  readonly replayed?: number;
  readonly toReplay?: number;
  /**
   * With a RANGE frame: the event time that the history covers, and that the longest frame needs. In seconds, or with
   * `isTime` false in the unit of a numeric ORDER BY.
   */
  readonly coverage?: { readonly held: number; readonly needed: number; readonly isTime: boolean };
}

/** A version's history over all replicas. */
export interface HistoryReport extends HistoryStatus {
  readonly standbys: number;
  /** The share of its limit that the fullest replica holds. `maxBytes` is that replica's. */
  readonly fullness: number;
}

/** The first that any replica is in stands for all. */
const STATES: readonly HistoryStatus['state'][] = ['restoring', 'warming', 'ready', 'standby'];

function merged(replicas: readonly HistoryStatus[]): HistoryReport {
  const sum = (of: readonly HistoryStatus[], key: 'keys' | 'events' | 'bytes' | 'replayed' | 'toReplay'): number =>
    of.reduce((total, replica) => total + (replica[key] ?? 0), 0);
  const [{ role, name, version, state, mode }] = replicas.toSorted(
    (a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state),
  );
  const [fullest] = replicas.toSorted((a, b) => b.bytes / b.maxBytes - a.bytes / a.maxBytes);
  const owners = replicas.filter((replica) => replica.state !== 'standby');
  const replaying = owners.filter((replica) => replica.state !== 'ready');
  const isKnown = replaying.length > 0 && replaying.every(({ toReplay }) => toReplay !== undefined);
  return {
    ...{ role, name, version, state, mode, standbys: replicas.length - owners.length },
    ...{ keys: sum(replicas, 'keys'), events: sum(replicas, 'events'), bytes: sum(replicas, 'bytes') },
    maxBytes: fullest.maxBytes,
    fullness: fullest.bytes / fullest.maxBytes,
    replayed: replaying.length > 0 ? sum(replaying, 'replayed') : undefined,
    toReplay: isKnown ? sum(replaying, 'toReplay') : undefined,
    coverage: owners.flatMap(({ coverage }) => coverage ?? []).sort((a, b) => a.held / a.needed - b.held / b.needed)[0],
  };
}

export function mergeHistory(all: readonly HistoryStatus[]): HistoryReport[] {
  return [...groupBy(all, ({ role, name, version }) => JSON.stringify([role, name, version])).values()].map(merged);
}
