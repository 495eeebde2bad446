import type { TimelinePlan } from './plan.ts';
import { loadChunk, TimelineSnapshot } from './snapshot.ts';
import { DEFAULT_RESERVE, Timeline } from './timeline.ts';

/** Part of the name of every snapshot. Raise it when their layout, or the meaning of what they hold, changes. */
export const HISTORY_FORMAT = 1;

export interface HistorySize {
  readonly keys: number;
  readonly events: number;
  /** An estimate, within about a fifth. */
  readonly bytes: number;
}

/** How much event time the records so far have covered, and how much the longest RANGE frame reaches back. */
export interface Coverage {
  readonly held: number;
  readonly needed: number;
  /** Both are in milliseconds. Otherwise they are in the unit of a numeric ORDER BY. */
  readonly isTime: boolean;
}

export interface Snapshot {
  /** To be read once. Records may be added to the history meanwhile, and are not in it. */
  readonly chunks: Iterable<Buffer>;
  /** Must be called before another snapshot is taken. */
  close(): void;
}

/** What windows remember of the records so far. */
export class History {
  /** Records that came after a later one of their key, and those of them that found part of a frame evicted. */
  late = 0;
  incomplete = 0;
  readonly #timelines: ReadonlyMap<string, readonly Timeline[]>;

  /** `reserve` is the number of events that each timeline keeps for late records. */
  constructor(
    features: readonly { signature: string; timelines: readonly TimelinePlan[] }[],
    reserve = DEFAULT_RESERVE,
  ) {
    this.#timelines = new Map(
      features.map(({ signature, timelines }) => [signature, timelines.map((plan) => new Timeline(plan, reserve))]),
    );
  }

  get #all(): Timeline[] {
    return [...this.#timelines.values()].flat();
  }

  /** A record counts as an event once for each different PARTITION BY and ORDER BY. */
  get size(): HistorySize {
    const total = (of: (timeline: Timeline) => number): number => this.#all.reduce((sum, own) => sum + of(own), 0);
    return {
      keys: total(({ store }) => store.table.size),
      events: total(({ events }) => events),
      bytes: total(({ bytesHeld }) => bytesHeld),
    };
  }

  /** Of the windows that fall furthest short, if any has a RANGE frame. */
  get coverage(): Coverage | undefined {
    return this.#all
      .filter(({ plan }) => plan.reach.time > 0)
      .map(({ plan, clock }) => ({ held: clock.span, needed: plan.reach.time, isTime: plan.unit === 'time' }))
      .sort((a, b) => a.held / a.needed - b.held / b.needed)[0];
  }

  /** Those of the features with this signature. */
  timelines(signature: string): readonly Timeline[] {
    const timelines = this.#timelines.get(signature);
    if (!timelines) throw new TypeError('This history belongs to other windows');
    return timelines;
  }

  /** Records were missed, so the coverage counts from the next one. What is held stays. */
  markGap(): void {
    for (const { clock } of this.#all) clock.restart();
  }

  snapshot(): Snapshot {
    const parts = this.#all.map((timeline, index) => new TimelineSnapshot(timeline, index));
    function* chunks(): Generator<Buffer> {
      for (const part of parts) yield* part.chunks();
    }
    return {
      chunks: chunks(),
      close() {
        for (const part of parts) part.close();
      },
    };
  }

  /** Adds a snapshot's next chunk to a history that began empty. */
  load(chunk: Buffer): void {
    loadChunk(this.#all, chunk);
  }
}
