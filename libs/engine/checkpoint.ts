import { type Positions, positionsAfter, type SourceBatch } from '../connectors/index.ts';
import { type Logger, pause, quote, ScorelineError } from '../core/index.ts';
import type { Documents, Lease, Registry } from '../registry/index.ts';
import { hasRunningTotals } from './spec/rules.ts';
import type { PartialStreamSpec } from './spec/stream.ts';

const FORMAT = 1;
/** Short, since a restart after a crash waits this long. A live holder that is taken for dead is fenced off safely. */
const LEASE_TTL_MS = 4000;
const STANDBY_POLL_MS = 250;

interface Saved {
  readonly format: number;
  /** What the positions are positions in. */
  readonly source: string;
  readonly positions: Positions;
  readonly totals?: unknown;
}

function describeSource({ source }: PartialStreamSpec): string {
  return source?.type === 'file' ? `the files at ${quote(source.path)}` : `a ${source?.type ?? 'custom'} source`;
}

/** A stream's positions and running totals, which are stored in one write, and only by the holder of its lease. */
export class Checkpoint {
  /** It was reset, and had been in another source. */
  readonly sourceChanged: boolean;
  readonly #documents: Documents<Saved>;
  readonly #name: string;
  readonly #lease: Lease;
  #saved: Saved;

  private constructor(documents: Documents<Saved>, name: string, lease: Lease, saved: Saved, sourceChanged: boolean) {
    this.sourceChanged = sourceChanged;
    this.#documents = documents;
    this.#name = name;
    this.#lease = lease;
    this.#saved = saved;
  }

  /** Read only after the lease is taken, when the last holder can no longer write. */
  static async load(registry: Registry, spec: PartialStreamSpec, lease: Lease, reset: boolean): Promise<Checkpoint> {
    const { name } = spec;
    const documents = registry.documents<Saved>('checkpoints');
    const source = describeSource(spec);
    const stored = await documents.get(name).catch((error: unknown) => {
      // A reset is the way out of a checkpoint that cannot be read.
      if (!reset) throw error;
    });
    if (reset) await documents.delete(name, { lease });
    const saved = (reset ? undefined : stored?.value) ?? { format: FORMAT, source, positions: {} };
    if (saved.format > FORMAT)
      throw new ScorelineError(
        'NEWER_FORMAT',
        `The checkpoint of ${quote(name)} is from a newer release of Scoreline.`,
      );
    const conflict = (reason: string): ScorelineError => {
      const advice = 'Give the stream another name, or start it afresh with run --reset.';
      return new ScorelineError('CONFLICT', `${quote(name)} ${reason}. ${advice}`);
    };
    if (saved.source !== source) throw conflict(`has a checkpoint in ${saved.source}, not ${source}`);
    if (saved.totals !== undefined && !hasRunningTotals(spec))
      throw conflict('has running totals, which this spec would discard');
    return new Checkpoint(documents, name, lease, saved, (stored?.value.source ?? source) !== source);
  }

  get positions(): Positions {
    return this.#saved.positions;
  }

  get totals(): unknown {
    return this.#saved.totals;
  }

  /** Throws SUPERSEDED if another scorer has taken the stream over. */
  async confirmOwner(): Promise<void> {
    await this.#lease.commit({ writes: [] });
  }

  async save(batch: SourceBatch, totals: unknown): Promise<void> {
    const next = { ...this.#saved, positions: positionsAfter(this.positions, batch), totals };
    await this.#documents.put(this.#name, next, { lease: this.#lease });
    this.#saved = next;
  }
}

interface StandbyOptions {
  readonly once: boolean;
  readonly signal: AbortSignal;
  readonly logger: Logger;
  onStandby(): void;
}

/** Stands by until no other scorer runs the stream. Undefined means that the signal was raised first. */
export async function awaitTurn(registry: Registry, name: string, options: StandbyOptions): Promise<Lease | undefined> {
  const { once, signal, logger, onStandby } = options;
  for (let waited = 0; !signal.aborted; waited += STANDBY_POLL_MS) {
    const lease = await registry.tryLease(`stream/${name}`, { ttlMs: LEASE_TTL_MS }).catch((error: unknown) => {
      // A standby rides out the registry's outage, as the scorer that it stands by for does.
      if (waited > 0 && error instanceof ScorelineError && error.retriable) return undefined;
      throw error;
    });
    if (lease) return lease;
    if (waited === 0) {
      logger.info({}, `Standing by: another scorer runs ${name}, or did until a moment ago`);
      onStandby();
    }
    if (once && waited > 2 * LEASE_TTL_MS)
      throw new ScorelineError('CONFLICT', `Another scorer is running ${quote(name)}. Stop it first.`);
    await pause(STANDBY_POLL_MS, signal);
  }
  return undefined;
}
