/** One table, in one replica. It is plain JSON, and is stored in status documents. */
export interface TableStatus {
  readonly table: string;
  /** The type of connector that it is bound to, or `model` for the rows that the model has saved. */
  readonly source: string;
  /** By every version that the replica serves, since it started. */
  readonly lookups: number;
  readonly misses: number;
  /** In memory. Absent for Redis, and `bytes` also for a model's own rows. */
  readonly rows?: number;
  readonly bytes?: number;
  /** For a file or a topic: the time since the rows were last known to be the same as it. */
  readonly staleSeconds?: number;
  /** When the file or the topic last changed, in milliseconds since 1970. */
  readonly changedAt?: number;
}
