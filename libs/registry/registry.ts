import { enforceLimit, quote, ScorelineError } from '../core/index.ts';
import { Catalogue } from './catalogue.ts';
import { type DocumentKind, Documents } from './documents.ts';
import { checksumOf, encodeRecord } from './encoding.ts';
import { type Fenced, Lease, type LeaseOptions } from './leases.ts';
import { REGISTRY_LIMITS } from './limits.ts';
import { indexKey, ModelIndex } from './model-index.ts';
import type { RedisAccess } from './redis/access.ts';
import { checkName, DEFAULT_ALIAS } from './refs.ts';
import { StreamSnapshots } from './snapshots.ts';
import type { Store, Transaction, Warn } from './store.ts';
import { untilCommitted } from './transact.ts';
import type { AliasMove, MoveOptions, NewVersion, PublishOptions, VersionInfo } from './types.ts';
import { type Use, usesOf } from './uses.ts';

/** Models, their versions and aliases, and the small documents that streams keep. Close it, or the process stays up. */
export class Registry extends Catalogue {
  /** Set when the registry is in Redis, for a job queue to share the server. */
  readonly redis: RedisAccess | undefined;
  readonly #warn: Warn;
  readonly #leases = new Set<Lease>();

  constructor(store: Store, warn: Warn, redis?: RedisAccess) {
    super(store);
    this.#warn = warn;
    this.redis = redis;
  }

  /** Stores the next version, whole or not at all. A model's first version becomes its champion. */
  async publish<Summary>(
    name: string,
    { artifact, summary }: NewVersion<Summary>,
    options: PublishOptions = {},
  ): Promise<VersionInfo<Summary>> {
    const { token, alias, retain, warn = this.#warn } = options;
    checkName(name);
    if (alias !== undefined) checkName(alias, 'alias');
    enforceLimit(REGISTRY_LIMITS.artifact, artifact.length, `The model ${quote(name)}`);
    const bytes = Buffer.from(artifact.buffer, artifact.byteOffset, artifact.length);
    const checksum = checksumOf(bytes);

    return untilCommitted(async () => {
      const index = await ModelIndex.read(this.store, name);
      const earlier = token === undefined ? undefined : index.state.versions.find((entry) => entry.token === token);
      if (earlier) return this.info<Summary>(index, earlier.version);

      // Without a token, a retry cannot be told from a wish to publish the same model again.
      const sameBytesAs = token === undefined ? await this.#latestWith(index, checksum) : undefined;
      const version = index.state.nextVersion;
      const record = { name, version, createdAt: new Date().toISOString(), checksum, size: bytes.length, summary };
      const encoded = encodeRecord(record);
      enforceLimit(REGISTRY_LIMITS.summary, encoded.length, `The model ${quote(name)}`);
      if (!index.exists) index.move(DEFAULT_ALIAS, version, 'publish');
      if (alias !== undefined) index.move(alias, version, 'publish');
      index.addVersion(encoded, bytes, token);
      if (retain !== undefined) await this.#prune(index, retain);
      enforceLimit(REGISTRY_LIMITS.versions, index.state.versions.length, `The model ${quote(name)}`);
      if (!(await this.#commit(index, options, { durable: { what: `${name}/${version}`, warn } }))) return undefined;
      if (sameBytesAs !== undefined)
        warn(
          `${name}/${version} has the same bytes as ${name}/${sameBytesAs}. If this was a retry, both tries published.`,
        );
      return { ...record, aliases: index.aliasesOf(version) };
    });
  }

  /** Points an alias at a version, creating the alias if need be. */
  async promote(name: string, alias: string, version: number, options: MoveOptions = {}): Promise<AliasMove> {
    checkName(alias, 'alias');
    return this.#edit(name, options, (index) => {
      index.expect(alias, options.expected);
      return index.move(alias, index.resolve({ name, version }), 'promote');
    });
  }

  /** Undoes the alias's last promotion. Called again, it goes further back. */
  rollback(name: string, alias: string = DEFAULT_ALIAS, options: MoveOptions = {}): Promise<AliasMove> {
    return this.#edit(name, options, (index) => {
      index.expect(alias, options.expected);
      return index.move(alias, index.rollbackTarget(alias), 'rollback');
    });
  }

  deleteAlias(name: string, alias: string, options: MoveOptions = {}): Promise<AliasMove> {
    return this.#edit(name, { ...options, freesSpace: true }, async (index) => {
      index.resolve({ name, alias });
      index.expect(alias, options.expected);
      const uses = (await usesOf(this.store, name)).filter(({ ref }) => ref.alias === alias);
      refuseIfUsed(`${name}@${alias}`, usersIn(uses));
      return index.move(alias, null, 'delete');
    });
  }

  async deleteVersion(name: string, version: number): Promise<void> {
    await this.#edit(name, { freesSpace: true }, async (index) => {
      index.resolve({ name, version });
      refuseIfUsed(`${name}/${version}`, usersOf(index, version, await usesOf(this.store, name)));
      if (index.versions.length === 1) index.removeAll();
      else index.removeVersions([version]);
      return true;
    });
  }

  /** Removes every version and alias, and the history. If the name is used again, its numbers carry on. */
  async deleteModel(name: string): Promise<void> {
    await this.#edit(name, { freesSpace: true }, async (index) => {
      refuseIfUsed(`The model ${quote(name)}`, usersIn(await usesOf(this.store, name)));
      index.removeAll();
      return true;
    });
  }

  /** Removes all but the `retain` newest versions, sparing those in use. Gives the versions removed. */
  prune(name: string, retain: number, options: Fenced = {}): Promise<number[]> {
    return this.#edit(name, { ...options, freesSpace: true }, (index) => this.#prune(index, retain));
  }

  documents<T>(kind: DocumentKind): Documents<T> {
    return new Documents<T>(this.store, this.poller, kind, this.#warn);
  }

  snapshots(stream: string): StreamSnapshots {
    return new StreamSnapshots(this.store, stream);
  }

  /** Takes a lease at once. Its previous holder can write nothing more under it. */
  async takeLease(name: string, options: LeaseOptions = {}): Promise<Lease> {
    return untilCommitted(() => this.#lease(name, true, options));
  }

  /** Takes a lease only if no live process holds it. */
  tryLease(name: string, options: LeaseOptions = {}): Promise<Lease | undefined> {
    return this.#lease(name, false, options);
  }

  /** Throws if the store cannot be used. For a readiness probe. */
  async ping(): Promise<void> {
    await this.store.read(indexKey(''));
  }

  /** Also ends the registry's watches and releases its leases. */
  async close(): Promise<void> {
    await Promise.all([this.poller.stopAll(), ...[...this.#leases].map((lease) => lease.release())]);
    await this.store.close();
  }

  async #lease(name: string, takeOver: boolean, options: LeaseOptions): Promise<Lease | undefined> {
    const lease = await Lease.acquire(this.store, name, takeOver, options, this.#warn);
    if (!lease) return undefined;
    this.#leases.add(lease);
    lease.released.addEventListener('abort', () => this.#leases.delete(lease));
    return lease;
  }

  async #prune(index: ModelIndex, retain: number): Promise<number[]> {
    if (!Number.isInteger(retain) || retain < 1)
      throw new ScorelineError('BAD_USAGE', `retain is ${retain}. Give a whole number of at least 1.`);
    const old = index.versions.slice(0, -retain);
    const uses = old.length > 0 ? await usesOf(this.store, index.name) : [];
    const unused = old.filter((version) => usersOf(index, version, uses).length === 0);
    index.removeVersions(unused);
    return unused;
  }

  /** The latest version, if it has this checksum. A damaged record must not stop the next publication. */
  async #latestWith(index: ModelIndex, checksum: string): Promise<number | undefined> {
    const latest = index.exists ? await this.info(index, index.info().latest).catch(() => undefined) : undefined;
    return latest?.checksum === checksum ? latest.version : undefined;
  }

  #edit<T>(
    name: string,
    options: Fenced & Pick<Transaction, 'freesSpace'>,
    edit: (index: ModelIndex) => Promise<T> | T,
  ): Promise<T> {
    const flags = {
      freesSpace: options.freesSpace,
      durable: { what: `the change to ${quote(name)}`, warn: this.#warn },
    };
    return untilCommitted(async () => {
      const index = await this.existing(name);
      const result = await edit(index);
      return (await this.#commit(index, options, flags)) ? result : undefined;
    });
  }

  async #commit(
    index: ModelIndex,
    { lease }: Fenced,
    flags: Pick<Transaction, 'freesSpace' | 'durable'>,
  ): Promise<boolean> {
    const transaction = await index.transaction(this.store);
    return !transaction || (await (lease ?? this.store).commit({ ...transaction, ...flags })) !== undefined;
  }
}

function usersIn(uses: readonly Use[]): string[] {
  return [...new Set(uses.map(({ user }) => user))];
}

function usersOf(index: ModelIndex, version: number, uses: readonly Use[]): string[] {
  const aliases = index.aliasesOf(version).map((alias) => `the alias ${quote(alias)}`);
  return [...aliases, ...usersIn(uses.filter(({ ref }) => index.find(ref) === version))];
}

function refuseIfUsed(what: string, users: readonly string[]): void {
  if (users.length === 0) return;
  const them = users.length === 1 ? 'that' : 'those';
  throw new ScorelineError('IN_USE', `${what} is used by ${users.join(' and ')}. Move or remove ${them} first.`);
}
