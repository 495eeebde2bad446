import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ScorelineError, syncFolder, unlessMissing, writeDurably } from '../../core/index.ts';
import type { Mark } from './marks.ts';

const FORMAT = 2;
const HEAD = 'head';
const ENTRY = '.commit';
const PENDING = '.pending';
/** The files that an attempt to commit leaves in the log's folder. Their names start with the attempt's id. */
const ATTEMPT_FILE = /^\d+-[0-9a-f]+\./;
/** Format 1 had no head: every entry counted, and was named after its output file. */
const FORMAT_1_ENTRY = /^(part-(\d+)-.+)\.commit$/;

/** All that the log remembers. Each entry replaces the one before. */
export interface Entry {
  readonly marks: readonly Mark[];
  /** For a stream that runs on one scorer at a time: the run that may write. */
  readonly owner?: string;
  /** A hash of the last running totals that were written. */
  readonly digest?: string;
}

/** The log as it was read. */
export interface LogState extends Entry {
  /** The id of its entry. Absent in a log that is new, or in format 1. */
  readonly head?: string;
}

export interface OutputFile {
  readonly extension: string;
  readonly bytes: Buffer;
}

interface Stored extends Entry {
  readonly format: number;
  /** The name of the output file that it commits. */
  readonly file?: string;
}

/** Ids sort in the order committed, whatever the writers' clocks say, and none is used twice. */
function idAfter(head = '0'): string {
  return `${Math.max(Date.now(), Number.parseInt(head, 10) + 1)}-${randomBytes(4).toString('hex')}`;
}

/**
 * Makes an output file and the record of what is in it appear as one step, for any number of writers.
 *
 * The folder `head` holds one empty file, named after the current entry. A writer stages its file and its entry out of
 * sight, and commits by renaming the head that it read to its own id. That is a compare-and-swap: if anyone else has
 * committed since, the old name is gone for good, and the rename fails, however long the writer was frozen. The file is
 * then moved into view. Whoever reads the log next finishes that move, so a crash leaves no file and no marks, or both.
 */
export class CommitLog {
  readonly folder: string;
  readonly #output: string;

  constructor(output: string, stream: string) {
    this.#output = output;
    this.folder = join(output, '.commits', stream);
  }

  /** Commits an entry with no file, and removes the files that crashes have left. */
  async open(change: (state: LogState) => Promise<Entry>): Promise<void> {
    await mkdir(this.folder, { recursive: true });
    const names = await readdir(this.folder);
    for (let committed = false; !committed; ) {
      const state = await this.read();
      committed = await this.commit(state, await change(state));
    }
    // These were staged against heads that have now passed, so not even a live writer can commit them.
    await this.#remove(names.filter((name) => ATTEMPT_FILE.test(name) || FORMAT_1_ENTRY.test(name)));
  }

  async read(): Promise<LogState> {
    for (let missing: string | undefined; ; ) {
      const head = await this.#head();
      if (head === undefined) return this.#readFormat1();
      const stored = await this.#load<Stored>(head + ENTRY);
      if (stored) {
        const { marks, owner, digest, file } = stored;
        if (file !== undefined) await this.#reveal(head + PENDING, file);
        return { head, marks, owner, digest };
      }
      if (head === missing) throw this.#damaged(head + ENTRY);
      // Another writer has probably just replaced it.
      missing = head;
    }
  }

  /** False if another writer has committed since `base` was read. Nothing has then been written. */
  async commit(base: LogState, { marks, owner, digest }: Entry, output?: OutputFile): Promise<boolean> {
    const id = idAfter(base.head);
    const file = output && `part-${id}.${output.extension}`;
    const stored: Stored = { format: FORMAT, file, owner, digest, marks };
    const discard = (): Promise<void> => this.#remove([PENDING, ENTRY, `.${HEAD}`].map((suffix) => id + suffix));
    try {
      await mkdir(this.folder, { recursive: true });
      await Promise.all([
        output && writeDurably(this.#path(id + PENDING), output.bytes),
        writeDurably(this.#path(id + ENTRY), JSON.stringify(stored)),
      ]);
      await syncFolder(this.folder);
    } catch (error) {
      // On a full disk, each retry would otherwise leave more files behind.
      await discard();
      throw error;
    }

    try {
      await this.#swapHead(base.head, id);
    } catch (error) {
      // A file server can report that a rename failed after doing it, so the head is read again. If the rename did
      // happen and another writer has built on it, that writer has moved the file into view already.
      const { head } = await this.read();
      if (head !== id) {
        await discard();
        if (head === base.head) throw error;
        return false;
      }
    }
    if (file === undefined) await syncFolder(this.#path(HEAD));
    else await this.#reveal(id + PENDING, file);
    if (base.head !== undefined) await this.#remove([base.head + ENTRY]);
    return true;
  }

  async #head(): Promise<string | undefined> {
    const names = await unlessMissing(readdir(this.#path(HEAD)));
    // A listing that overlaps a rename can show both names. File browsers add hidden files of their own.
    return names
      ?.filter((name) => !name.startsWith('.'))
      .sort()
      .at(-1);
  }

  async #swapHead(from: string | undefined, to: string): Promise<void> {
    if (from !== undefined) return rename(this.#path(HEAD, from), this.#path(HEAD, to));
    // Only one writer can make the first head, since a folder cannot be renamed onto one that holds a file.
    const first = this.#path(`${to}.${HEAD}`);
    await mkdir(first);
    await writeFile(join(first, to), '');
    await rename(first, this.#path(HEAD));
    await syncFolder(this.folder);
  }

  async #reveal(staged: string, file: string): Promise<void> {
    if (!(await unlessMissing(stat(this.#path(staged))))) return;
    // After a power cut, a file must not be in view without its commit.
    await unlessMissing(syncFolder(this.#path(HEAD)));
    await unlessMissing(rename(this.#path(staged), join(this.#output, file)));
    await syncFolder(this.#output);
  }

  /** Format 1's marks have only an end. The time in an entry's name is the latest that their records can have been made. */
  async #readFormat1(): Promise<LogState> {
    const marks = new Map<string, Mark>();
    for (const name of ((await unlessMissing(readdir(this.folder))) ?? []).sort()) {
      const [, file, time] = FORMAT_1_ENTRY.exec(name) ?? [];
      if (file === undefined) continue;
      const stored = await this.#load<{ marks: { origin: string; end: number; final?: boolean }[] }>(name);
      for (const { origin, end, final } of stored?.marks ?? []) {
        const known = marks.get(origin);
        const furthest = known && known.spans[0][1] > end ? known : { origin, final, spans: [[0, end] as const] };
        marks.set(origin, { ...furthest, newest: Number(time) });
      }
      await this.#reveal(`${file}.staged`, file);
    }
    return { marks: [...marks.values()] };
  }

  async #load<T>(name: string): Promise<T | undefined> {
    const text = await unlessMissing(readFile(this.#path(name), 'utf8'));
    if (text === undefined) return undefined;
    let parsed: { format?: number; marks?: unknown } | null = null;
    try {
      parsed = JSON.parse(text);
    } catch {
      // Refused below, like an entry of the wrong shape.
    }
    if ((parsed?.format ?? 0) > FORMAT)
      throw new ScorelineError('NEWER_FORMAT', `${this.#path(name)} was written by a newer release of Scoreline.`);
    if (!Array.isArray(parsed?.marks)) throw this.#damaged(name);
    return parsed as T;
  }

  #damaged(name: string): ScorelineError {
    const advice = `Remove ${this.folder}; the last batch may then be written twice.`;
    return new ScorelineError('BAD_FILE', `${this.#path(name)} is damaged or missing. ${advice}`);
  }

  async #remove(names: readonly string[]): Promise<void> {
    await Promise.all(names.map((name) => rm(this.#path(name), { force: true, recursive: true })));
  }

  #path(...names: string[]): string {
    return join(this.folder, ...names);
  }
}
