import { hasCode, quote, ScorelineError, suggest } from '../core/index.ts';
import { checksumOf, decodeRecord } from './encoding.ts';
import { artifactKey, MODELS, ModelIndex, recordKey } from './model-index.ts';
import { formatModelRef, type ModelRef, toModelRef } from './refs.ts';
import type { RewindDetector } from './rewinds.ts';
import type { Key, Store } from './store.ts';
import { untilCommitted } from './transact.ts';
import type { AliasMove, LoadedVersion, ModelInfo, VersionInfo, VersionRecord } from './types.ts';
import { Poller, type Watch, type WatchOptions } from './watch.ts';

interface RewindOptions {
  /** Checks each read, to notice a registry that has gone backwards. */
  readonly rewinds?: RewindDetector;
}

/** The read-only half of the registry. `Summary` is whatever the publisher stored. */
export class Catalogue {
  protected readonly store: Store;
  protected readonly poller: Poller;

  constructor(store: Store) {
    this.store = store;
    this.poller = new Poller(store);
  }

  /** The folder, or the Redis URL without its password. */
  get location(): string {
    return this.store.location;
  }

  /** In order of name. */
  async models(): Promise<ModelInfo[]> {
    const names = (await this.store.list(MODELS)).sort();
    const indexes = await Promise.all(names.map((name) => ModelIndex.read(this.store, name)));
    return indexes.filter((index) => index.exists).map((index) => index.info());
  }

  async model(name: string): Promise<ModelInfo> {
    return (await this.existing(name)).info();
  }

  /** Oldest first. `only` picks some, as for a page of a list. */
  async versions<Summary = unknown>(name: string, only?: readonly number[]): Promise<VersionInfo<Summary>[]> {
    const index = await this.existing(name);
    const wanted = index.versions.filter((version) => only?.includes(version) ?? true);
    const infos = await Promise.all(wanted.map((version) => this.info<Summary>(index, version)));
    return infos.filter((info) => info !== undefined);
  }

  /** The version that a reference stands for now, without its artifact. */
  resolve<Summary = unknown>(
    reference: ModelRef | string,
    { rewinds }: RewindOptions = {},
  ): Promise<VersionInfo<Summary>> {
    return untilCommitted(async () => {
      const ref = toModelRef(reference);
      const index = await this.existing(ref.name, rewinds);
      const info = await this.info<Summary>(index, index.resolve(ref));
      if (info) rewinds?.noteVersion(info);
      return info;
    });
  }

  /** Like `resolve`, with the artifact, which has passed its checksum. */
  load<Summary = unknown>(reference: ModelRef | string): Promise<LoadedVersion<Summary>> {
    return untilCommitted(async () => {
      const info = await this.resolve<Summary>(reference);
      const artifact = await this.#part(artifactKey, info.name, info.version);
      if (!artifact) return undefined;
      if (checksumOf(artifact) === info.checksum) return { ...info, artifact };
      // A failover between the two reads can have given the number to another model.
      if ((await this.find(reference))?.checksum !== info.checksum) return undefined;
      const message = `${info.name}/${info.version} fails its checksum: it was damaged in the registry. Publish it again.`;
      throw new ScorelineError('BAD_MODEL', message);
    });
  }

  /** Every move of the model's aliases, newest first. */
  async history(name: string, { limit = Number.POSITIVE_INFINITY } = {}): Promise<AliasMove[]> {
    const index = await this.existing(name);
    const moves: AliasMove[] = [];
    for (let page = index.historyPages - 1; page >= 0 && moves.length < limit; page--)
      moves.push(...(await index.historyPage(this.store, page)).reverse());
    return moves.slice(0, limit);
  }

  /**
   * Calls the listener with the version that the reference stands for: now, and within a second of each change. Calls
   * never overlap. If the listener throws, the error goes to `onError`; it is then called again if the error is
   * retriable, and otherwise only for another version.
   */
  watch<Summary = unknown>(
    reference: ModelRef | string,
    listener: (version: VersionInfo<Summary>) => Promise<void> | void,
    { rewinds, ...options }: WatchOptions & RewindOptions = {},
  ): Watch {
    const ref = toModelRef(reference);
    let seenRevision: string | null = null;
    let seenVersion: string | undefined;
    return this.poller.start(async () => {
      const index = await this.existing(ref.name, rewinds);
      if (index.revision === seenRevision) return;
      const info = await this.info<Summary>(index, index.resolve(ref));
      if (!info) return;
      rewinds?.noteVersion(info);
      // The checksum too: a registry that was lost and filled again starts its numbers over.
      const version = `${info.version} ${info.checksum}`;
      const before = [seenRevision, seenVersion] as const;
      [seenRevision, seenVersion] = [index.revision, version];
      if (version === before[1]) return;
      try {
        await listener(info);
      } catch (error) {
        if (error instanceof ScorelineError && error.retriable) [seenRevision, seenVersion] = before;
        throw error;
      }
    }, options);
  }

  /** Like `resolve`, but undefined if there is no such model, version or alias. */
  async find<Summary = unknown>(reference: ModelRef | string): Promise<VersionInfo<Summary> | undefined> {
    try {
      return await this.resolve<Summary>(reference);
    } catch (error) {
      if (hasCode(error, 'MODEL_NOT_FOUND')) return undefined;
      throw error;
    }
  }

  protected async existing(name: string, rewinds?: RewindDetector): Promise<ModelIndex> {
    const read = (): Promise<ModelIndex> => ModelIndex.read(this.store, name);
    const index = await (rewinds ? rewinds.readIndex(name, read) : read());
    if (index.exists) return index;
    const names = (await this.models()).map((model) => model.name);
    const advice = names.length > 0 ? suggest(name, names) : 'It has no models: train or import one first.';
    throw new ScorelineError('MODEL_NOT_FOUND', `There is no model ${quote(name)} in ${this.location}. ${advice}`);
  }

  /** Undefined if the version was deleted after the index was read. */
  protected async info<Summary>(index: ModelIndex, version: number): Promise<VersionInfo<Summary> | undefined> {
    const bytes = await this.#part(recordKey, index.name, version);
    if (!bytes) return undefined;
    const record = decodeRecord<VersionRecord<Summary>>(bytes, `The record of ${index.name}/${version}`);
    return { ...record, aliases: index.aliasesOf(version) };
  }

  async #part(keyOf: (name: string, version: number) => Key, name: string, version: number) {
    const entry = await this.store.read(keyOf(name, version));
    if (entry) return entry.value;
    const ref = { name, version };
    if ((await ModelIndex.read(this.store, name)).find(ref) === undefined) return undefined;
    const message = `${formatModelRef(ref)} is listed, but has gone from ${this.location}. Publish or restore it again.`;
    throw new ScorelineError('BAD_MODEL', message);
  }
}
