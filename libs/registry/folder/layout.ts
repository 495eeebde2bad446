import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isErrno, pause, syncFolder, unlessMissing, writeDurably } from '../../core/index.ts';
import { damaged, decodeRecord, encodeRecord } from '../encoding.ts';
import { newRevision } from '../store.ts';

export interface Slot {
  /** The object that holds the value. */
  readonly file: string;
  readonly revision: string;
  readonly expiresAt?: number;
}

/** The whole store at one moment. */
export interface Snapshot {
  /** The object that holds this manifest. */
  readonly head: string;
  /** By `collection/name`. */
  readonly slots: ReadonlyMap<string, Slot>;
}

export const EMPTY: Snapshot = { head: '0-empty', slots: new Map() };
const OBJECT_NAME = /^\d+-\w+$/;

function generationOf(object: string): number {
  return Number.parseInt(object, 10);
}

/**
 * The files of a folder store.
 *
 *     objects/<generation>-<id>   values and manifests, each written once
 *     head/<generation>-<id>      one empty file, named after the current manifest
 *     reserve                     room for a deletion on a full disk
 *
 * A commit writes its objects and then renames the head file. Of several processes that rename the same file only one
 * succeeds, so that is a compare-and-set. A lock file would need a timeout for holders that died, and would then be
 * wrong for a holder that was only paused; here a dead or paused writer blocks nobody and can damage nothing.
 */
export class Layout {
  readonly root: string;
  #latest = EMPTY;

  constructor(root: string) {
    this.root = root;
  }

  path(object: string): string {
    return join(this.root, 'objects', object);
  }

  async snapshot(): Promise<Snapshot> {
    // A listing made during a rename can show both names or neither, and a manifest can go just after it is listed.
    for (let attempt = 0; attempt < 100; attempt++) {
      const listed = await unlessMissing(readdir(join(this.root, 'head')));
      if (!listed) return EMPTY;
      const heads = listed.filter((name) => OBJECT_NAME.test(name));
      const snapshot = heads.length === 1 ? await this.#read(heads[0]) : undefined;
      if (snapshot) return snapshot;
      await pause(attempt / 10);
    }
    throw damaged(`The folder ${join(this.root, 'head')}`);
  }

  async create(): Promise<void> {
    await mkdir(join(this.root, 'objects'), { recursive: true });
    const draft = join(this.root, `.head-${newRevision()}`);
    await mkdir(draft);
    await writeFile(join(draft, EMPTY.head), '');
    await syncFolder(draft);
    try {
      await rename(draft, join(this.root, 'head'));
      await syncFolder(this.root);
    } catch (error) {
      await rm(draft, { recursive: true });
      // Another process created it first.
      if (!isErrno(error, 'ENOTEMPTY', 'EEXIST', 'EPERM')) throw error;
    }
  }

  /** A name for an object that is to be part of the commit after `base`. */
  nameAfter(base: Snapshot): string {
    return `${generationOf(base.head) + 1}-${newRevision()}`;
  }

  /** Makes `slots` current, unless another commit has followed `base`. */
  async advance(base: Snapshot, slots: ReadonlyMap<string, Slot>): Promise<boolean> {
    const head = this.nameAfter(base);
    await writeDurably(this.path(head), encodeRecord([...slots]));
    await syncFolder(join(this.root, 'objects'));
    try {
      await rename(join(this.root, 'head', base.head), join(this.root, 'head', head));
    } catch (error) {
      await this.remove([head]);
      if (isErrno(error, 'ENOENT')) return false;
      throw error;
    }
    this.#latest = { head, slots };
    await syncFolder(join(this.root, 'head'));
    return true;
  }

  /**
   * Removes what crashed writers left. An object can only be committed in its own generation, so one that the snapshot
   * has reached, and does not use, will never be used.
   */
  async sweep(snapshot: Snapshot): Promise<void> {
    const used = new Set([snapshot.head, ...[...snapshot.slots.values()].map(({ file }) => file)]);
    const objects = (await readdir(join(this.root, 'objects'))).filter((name) => OBJECT_NAME.test(name));
    await this.remove(objects.filter((name) => generationOf(name) <= generationOf(snapshot.head) && !used.has(name)));
  }

  /** What cannot be removed now is left for a later sweep. */
  async remove(objects: readonly string[]): Promise<void> {
    await Promise.allSettled(objects.map((object) => rm(this.path(object))));
  }

  async #read(head: string): Promise<Snapshot | undefined> {
    if (head === EMPTY.head) return EMPTY;
    if (head === this.#latest.head) return this.#latest;
    const bytes = await unlessMissing(readFile(this.path(head)));
    if (!bytes) return undefined;
    const slots = decodeRecord<[string, Slot][]>(bytes, `The registry in ${this.root}`);
    if (!slots.every(([, { file }]) => OBJECT_NAME.test(file))) throw damaged(`The registry in ${this.root}`);
    this.#latest = { head, slots: new Map(slots) };
    return this.#latest;
  }
}
