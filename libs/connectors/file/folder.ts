import { stat } from 'node:fs/promises';
import { type Logger, pause } from '../../core/index.ts';
import { type DataFile, listFiles } from '../../formats/index.ts';

export interface FolderOptions {
  /** A file, folder or glob, relative to `baseDir`. */
  readonly path: string;
  readonly baseDir: string;
  /** How long a file must have been left alone before it is read. */
  readonly settleMs: number;
  readonly once: boolean;
  readonly logger: Logger;
  /** Given each listing, picks the files that are still to be read. */
  unread(files: readonly DataFile[], signal: AbortSignal): Promise<DataFile[]>;
  /** Such a file goes first, so that a restart does not change the order of the rows. */
  isPartlyRead(file: DataFile): boolean;
}

const POLL_MS = 200;
/** A large folder is listed less often, so that watching it takes about this share of the time at most. */
const LISTING_SHARE = 0.02;
/** A listing is slow too when the process was busy with something else, which must not slow the polling of a small folder. */
const MAX_PAUSE_PER_FILE_MS = 2;
const MAX_POLL_MS = 10_000;

const sameFile = (a: DataFile, b: Pick<DataFile, 'size' | 'modified'>): boolean =>
  a.size === b.size && a.modified === b.modified;

/** Hands out the new files of a folder, oldest first, once they have stopped growing. It polls, to work on any mount. */
export class WatchedFolder {
  readonly #options: FolderOptions;
  /** Newest first, so that the next is popped. */
  #ready: DataFile[] = [];
  #settling = new Map<string, { file: DataFile; since: number }>();
  #listings = 0;
  #pollMs = POLL_MS;

  constructor(options: FolderOptions) {
    this.#options = options;
  }

  /** The next file that is known to be ready. */
  async take(): Promise<DataFile | undefined> {
    for (let file = this.#ready.pop(); file; file = this.#ready.pop()) {
      // Behind a backlog, the listing may be old.
      const now = await stat(file.path).catch(() => undefined);
      if (now && sameFile(file, { size: now.size, modified: now.mtimeMs })) return { ...file, changed: now.ctimeMs };
    }
    return undefined;
  }

  /**
   * Waits until some file is ready, or `shouldWake` is true after a listing. False means that neither will
   * happen: the signal was aborted, or a `once` run is over.
   */
  async wait(signal: AbortSignal, shouldWake: () => boolean): Promise<boolean> {
    while (!signal.aborted) {
      if (this.#ready.length === 0) await this.#list(signal);
      if (this.#ready.length > 0 || shouldWake()) return true;
      if (this.#options.once && this.#settling.size === 0) break;
      await pause(this.#pollMs, signal);
    }
    return false;
  }

  async #list(signal: AbortSignal): Promise<void> {
    const { path, baseDir, settleMs, once, logger, unread, isPartlyRead } = this.#options;
    const start = performance.now();
    const listed = await listFiles(path, baseDir);
    const files = await unread(listed, signal);
    const pauseMs = Math.min((performance.now() - start) / LISTING_SHARE, listed.length * MAX_PAUSE_PER_FILE_MS);
    this.#pollMs = Math.min(MAX_POLL_MS, Math.max(POLL_MS, pauseMs));

    const before = this.#settling;
    const isFirst = this.#listings++ === 0;
    this.#settling = new Map();
    // An empty file has most likely only just been created.
    for (const file of files.filter(({ size }) => size > 0)) {
      const known = before.get(file.name);
      const unchanged = known !== undefined && sameFile(known.file, file);
      if (once && !isFirst && !unchanged) {
        if (known) logger.info({}, `${file.name} is still being written, and is left for a later run`);
        continue;
      }
      // Time is counted from first sight, not from the file's own date: a copy may keep its source's date while it
      // grows, and a file server's clock may differ from ours. At start-up there is no first sight to go by.
      const since = unchanged ? known.since : isFirst ? Math.min(file.modified, Date.now()) : Date.now();
      if (Date.now() - since >= settleMs) this.#ready.push(file);
      else this.#settling.set(file.name, { file, since });
    }
    const urgency = (file: DataFile): number => Number(isPartlyRead(file));
    this.#ready.sort((a, b) => urgency(a) - urgency(b) || b.modified - a.modified || (a.name < b.name ? 1 : -1));
  }
}
