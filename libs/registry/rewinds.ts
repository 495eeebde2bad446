import { quote } from '../core/index.ts';
import type { IndexState, ModelIndex } from './model-index.ts';
import type { VersionRecord } from './types.ts';

/** A failover loses only the latest writes, so the latest versions are enough to remember. */
const REMEMBERED_VERSIONS = 1000;
const CAUSE = 'Redis may have lost writes in a failover, or the registry was restored from a backup.';

export interface Rewind {
  readonly model: string;
  /** What was lost, for a log. */
  readonly message: string;
}

interface LastSeen {
  index?: ModelIndex;
  readonly checksums: Map<number, string>;
}

/** What `now` lacks, if no edits could have led to it from `before`. */
function lossBetween(name: string, before: IndexState, now: IndexState): string | undefined {
  const [first, last] = [now.nextVersion, before.nextVersion - 1];
  if (first <= last) return `it has lost ${name}/${first}${first < last ? ` to ${name}/${last}` : ''}`;
  const kept = new Set(before.versions.map(({ version }) => version));
  const old = now.versions.filter(({ version }) => version <= last);
  const back = old.find(({ version }) => !kept.has(version));
  if (back) return `${name}/${back.version} was deleted, and is there again`;
  // With no old version left, the whole model may have been deleted, which starts its history over.
  if (old.length === 0 || now.moves > before.moves) return undefined;
  const sameAliases = JSON.stringify(now.aliases) === JSON.stringify(before.aliases);
  return now.moves === before.moves && sameAliases ? undefined : `it has lost a move of an alias of ${quote(name)}`;
}

/** Remembers what one reader has seen of the registry, and reports whatever later contradicts it. */
export class RewindDetector {
  readonly #report: (rewind: Rewind) => void;
  readonly #models = new Map<string, LastSeen>();

  constructor(report: (rewind: Rewind) => void) {
    this.#report = report;
  }

  /** Reads a model's index with `read`, and compares it with the last one. */
  async readIndex(model: string, read: () => Promise<ModelIndex>): Promise<ModelIndex> {
    const before = this.#models.get(model)?.index;
    const index = await read();
    // Of two reads that overlap, either may be the older.
    if (this.#models.get(model)?.index !== before || index.revision === (before?.revision ?? null)) return index;
    this.#lastSeenOf(model).index = index;
    const loss = before && lossBetween(model, before.state, index.state);
    if (loss) this.#report({ model, message: `The registry has gone backwards: ${loss}. ${CAUSE}` });
    return index;
  }

  /** Compares a version with the one that had its number before. */
  noteVersion({ name, version, checksum }: Pick<VersionRecord, 'name' | 'version' | 'checksum'>): void {
    const { checksums } = this.#lastSeenOf(name);
    const before = checksums.get(version);
    checksums.set(version, checksum);
    if (checksums.size > REMEMBERED_VERSIONS) checksums.delete(Math.min(...checksums.keys()));
    if (before === undefined || before === checksum) return;
    const change = `${name}/${version} has come back as another model: it was ${before}, and is ${checksum}`;
    this.#report({ model: name, message: `${change}. Predictions of both name version ${version}. ${CAUSE}` });
  }

  #lastSeenOf(model: string): LastSeen {
    const lastSeen = this.#models.get(model) ?? { checksums: new Map() };
    this.#models.set(model, lastSeen);
    return lastSeen;
  }
}
