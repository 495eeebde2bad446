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
