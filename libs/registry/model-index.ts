import { enforceLimit, quote, ScorelineError, suggest } from '../core/index.ts';
import { decodeRecord, encodeRecord } from './encoding.ts';
import { REGISTRY_LIMITS } from './limits.ts';
import type { ModelRef } from './refs.ts';
import type { Key, Store, Transaction, Write } from './store.ts';
import type { AliasMove, ModelInfo } from './types.ts';

export const MODELS = 'models';
export const MOVES_PER_PAGE = 256;

export const indexKey = (name: string): Key => [MODELS, name];
export const recordKey = (name: string, version: number): Key => ['versions', `${name}/${version}`];
export const artifactKey = (name: string, version: number): Key => ['artifacts', `${name}/${version}`];
export const historyKey = (name: string, page: number): Key => ['history', `${name}/${page}`];

export interface IndexState {
  /** Survives the model's deletion, so that a number never stands for two different versions. */
  nextVersion: number;
  versions: { version: number; token?: string }[];
  /** `earlier` is where rollbacks lead, the nearest last. */
  aliases: { alias: string; version: number; earlier: number[] }[];
  /** The length of the history, which is stored in pages so that it can grow without end. */
  moves: number;
  updatedAt: string;
}

/**
 * The one changing record of a model, as read at some moment, with any edits made since. A version exists only if it is
 * listed here, and every edit commits on condition that the record is unchanged, which puts all writers in one order.
 */
export class ModelIndex {
  readonly name: string;
  readonly state: IndexState;
  readonly revision: string | null;
  readonly #writes: Write[] = [];
  readonly #newMoves: AliasMove[] = [];

  private constructor(name: string, state: IndexState, revision: string | null) {
    this.name = name;
    this.state = state;
    this.revision = revision;
  }

  /** A model that was never published has an empty index. */
  static async read(store: Store, name: string): Promise<ModelIndex> {
    const entry = await store.read(indexKey(name));
    if (entry) return new ModelIndex(name, decodeRecord(entry.value, `The record of ${quote(name)}`), entry.revision);
    return new ModelIndex(name, { nextVersion: 1, versions: [], aliases: [], moves: 0, updatedAt: '' }, null);
  }

  get exists(): boolean {
    return this.state.versions.length > 0;
  }

  get versions(): number[] {
    return this.state.versions.map(({ version }) => version);
  }

  get historyPages(): number {
    return Math.ceil(this.state.moves / MOVES_PER_PAGE);
  }

  info(): ModelInfo {
    const { name, versions, state } = this;
    // With no prototype, so that asking for the alias "constructor" finds nothing.
    const aliases: Record<string, number> = Object.create(null);
    for (const { alias, version } of state.aliases) aliases[alias] = version;
    return { name, versions, latest: versions[versions.length - 1], aliases, updatedAt: state.updatedAt };
  }

  aliasesOf(version: number): string[] {
    return this.state.aliases.filter((entry) => entry.version === version).map(({ alias }) => alias);
  }

  find(ref: ModelRef): number | undefined {
    if (ref.alias !== undefined) return this.#alias(ref.alias)?.version;
    if (ref.version === 'latest') return this.state.versions.at(-1)?.version;
    return this.state.versions.find(({ version }) => version === ref.version)?.version;
  }

  resolve(ref: ModelRef): number {
    const version = this.find(ref);
    if (version !== undefined) return version;
    const aliases = this.state.aliases.map(({ alias }) => alias);
    const problem =
      ref.alias === undefined
        ? `version ${ref.version}. Its latest is ${this.info().latest}.`
        : `alias ${quote(ref.alias)}. ${suggest(ref.alias, aliases)}`;
    throw new ScorelineError('MODEL_NOT_FOUND', `The model ${quote(this.name)} has no ${problem}`);
  }

  /** Where a rollback would take the alias: the last version that it left and that is still kept. */
  rollbackTarget(alias: string): number {
    const current = this.resolve({ name: this.name, alias });
    const kept = new Set(this.versions);
    const target = this.#alias(alias)?.earlier.findLast((version) => version !== current && kept.has(version));
    if (target !== undefined) return target;
    const message = `${this.name}@${alias} is at version ${current}, and has no earlier version to go back to.`;
    throw new ScorelineError('CONFLICT', message);
  }

  expect(alias: string, expected: number | null | undefined): void {
    const actual = this.#alias(alias)?.version ?? null;
    if (expected === undefined || expected === actual) return;
    const state = (version: number | null): string => (version === null ? 'unset' : `at version ${version}`);
    const message = `${this.name}@${alias} is ${state(actual)}, but was expected to be ${state(expected)}.`;
    throw new ScorelineError('CONFLICT', message);
  }

  addVersion(record: Buffer, artifact: Buffer, token: string | undefined): void {
    const version = this.state.nextVersion++;
    this.state.versions.push({ version, token });
    this.#writes.push(
      { key: recordKey(this.name, version), value: record },
      { key: artifactKey(this.name, version), value: artifact },
    );
  }

  removeVersions(versions: readonly number[]): void {
    const removed = new Set(versions);
    this.state.versions = this.state.versions.filter(({ version }) => !removed.has(version));
    for (const version of versions)
      for (const key of [recordKey, artifactKey]) this.#writes.push({ key: key(this.name, version), value: null });
  }

  removeAll(): void {
    this.removeVersions(this.versions);
    for (let page = 0; page < this.historyPages; page++)
      this.#writes.push({ key: historyKey(this.name, page), value: null });
    this.state.aliases = [];
    this.state.moves = 0;
  }

  /** A move to where the alias already is changes nothing, and is left out of the history. */
  move(alias: string, to: number | null, action: AliasMove['action']): AliasMove {
    const { version: from = null, earlier = [] } = this.#alias(alias) ?? {};
    const move = { alias, from, to, action, at: new Date().toISOString() };
    if (from === to) return move;
    this.#newMoves.push(move);
    const others = this.state.aliases.filter((entry) => entry.alias !== alias);
    if (to !== null) {
      const trail = action === 'rollback' ? earlier.slice(0, earlier.lastIndexOf(to)) : earlier.concat(from ?? []);
      others.push({ alias, version: to, earlier: trail.slice(-REGISTRY_LIMITS.rollback.max) });
    }
    enforceLimit(REGISTRY_LIMITS.aliases, others.length, `The model ${quote(this.name)}`);
    this.state.aliases = others.sort((a, b) => (a.alias < b.alias ? -1 : 1));
    return move;
  }

  async historyPage(store: Store, page: number): Promise<AliasMove[]> {
    const entry = await store.read(historyKey(this.name, page));
    return entry ? decodeRecord(entry.value, `The history of ${quote(this.name)}`) : [];
  }

  /** The edits as one transaction, or undefined if there are none. */
  async transaction(store: Store): Promise<Transaction | undefined> {
    if (this.#writes.length + this.#newMoves.length === 0) return undefined;
    const writes = [...this.#writes];
    if (this.#newMoves.length > 0) {
      let page = Math.floor(this.state.moves / MOVES_PER_PAGE);
      const moves = [...(await this.historyPage(store, page)), ...this.#newMoves];
      while (moves.length > 0)
        writes.push({ key: historyKey(this.name, page++), value: encodeRecord(moves.splice(0, MOVES_PER_PAGE)) });
    }
    const moves = this.state.moves + this.#newMoves.length;
    const key = indexKey(this.name);
    writes.push({ key, value: encodeRecord({ ...this.state, moves, updatedAt: new Date().toISOString() }) });
    return { conditions: [[key, this.revision]], writes, announce: true };
  }

  #alias(name: string): IndexState['aliases'][number] | undefined {
    return this.state.aliases.find(({ alias }) => alias === name);
  }
}
