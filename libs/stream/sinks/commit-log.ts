import { mkdir, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ScorelineError } from '../../core/index.ts';
import type { SourceRange } from '../contract.ts';
import { STREAM_LIMITS } from '../limits.ts';

const FORMAT = 1;
const ENTRY = '.commit';
const STAGED = '.staged';
const UNFINISHED = '.unfinished';
const ORPHAN_AGE_MS = 3_600_000;

/** Only an uncommitted batch can come again, so older files need no mark. */
export const FINISHED_ORIGINS_KEPT = 2 * STREAM_LIMITS.filesPerBatch.max;

type Mark = Pick<SourceRange, 'origin' | 'end' | 'final'>;

/** What the log held when it was read. */
export interface LogState {
  /** How far each origin has been written, least recently written first. */
  readonly marks: ReadonlyMap<string, Mark>;
  readonly entries: readonly string[];
}

const unlessMissing = (error: NodeJS.ErrnoException): undefined => {
  if (error.code !== 'ENOENT') throw error;
};

async function writeDurably(path: string, bytes: string | Buffer): Promise<void> {
  const file = await open(path, 'w');
  await file
    .writeFile(bytes)
    .then(() => file.datasync())
    .finally(() => file.close());
}

async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

function raise(marks: Map<string, Mark>, { origin, end, final }: Mark): void {
  const known = marks.get(origin);
  marks.delete(origin);
  marks.set(origin, known && known.end > end ? known : { origin, end, final });
}

/**
 * Makes an output file and the record of what is in it appear as one step.
 *
 * The file is staged out of sight; an entry with every origin's mark is renamed into place, which is the commit; then
 * the file is moved into view. Whoever reads the log next finishes that move, so a crash at any point leaves either no
 * file and no marks, or both. An entry is never rewritten, and is removed only by a writer whose own entry includes
 * it, so several scorers can share the folder as partitions move between them.
 */
export class CommitLog {
  readonly #output: string;
  readonly #folder: string;

  constructor(output: string, stream: string) {
    this.#output = output;
    this.#folder = join(output, '.commits', stream);
  }

  get folder(): string {
    return this.#folder;
  }

  /** Finishes what a crash left committed, and clears away what it left uncommitted. */
  async recover(): Promise<void> {
    await this.read();
    for (const name of await readdir(this.#folder)) {
      const path = join(this.#folder, name);
      const modified = (await stat(path).catch(unlessMissing))?.mtimeMs ?? Date.now();
      // A recent one may be another scorer's, about to be committed.
      if (!name.endsWith(ENTRY) && Date.now() - modified > ORPHAN_AGE_MS) await rm(path, { force: true });
    }
  }

  async read(): Promise<LogState> {
    await mkdir(this.#folder, { recursive: true });
    const entries = (await readdir(this.#folder)).filter((name) => name.endsWith(ENTRY)).sort();
    const marks = new Map<string, Mark>();
    for (const entry of entries) {
      const text = await readFile(join(this.#folder, entry), 'utf8').catch(unlessMissing);
      // Another scorer has just replaced it with a newer one.
      if (text === undefined) return this.read();
      for (const mark of this.#parse(entry, text)) raise(marks, mark);
      await this.#reveal(entry.slice(0, -ENTRY.length));
    }
    return { marks, entries };
  }

  async commit(before: LogState, ranges: readonly SourceRange[], name: string, bytes: Buffer): Promise<void> {
    const marks = new Map(before.marks);
    for (const range of ranges) raise(marks, range);
    const finished = [...marks.values()].filter((mark) => mark.final);
    for (const { origin } of finished.slice(0, -FINISHED_ORIGINS_KEPT)) marks.delete(origin);

    const path = join(this.#folder, name);
    await Promise.all([
      writeDurably(path + STAGED, bytes),
      writeDurably(path + UNFINISHED, JSON.stringify({ format: FORMAT, marks: [...marks.values()] })),
    ]).catch(async (error: unknown) => {
      // On a full disk, each retry would otherwise leave one more behind.
      await Promise.all([STAGED, UNFINISHED].map((suffix) => rm(path + suffix, { force: true })));
      throw error;
    });
    await rename(path + UNFINISHED, path + ENTRY);
    await syncFolder(this.#folder);
    await this.#reveal(name);
    await syncFolder(this.#output);
    await Promise.all(before.entries.map((entry) => rm(join(this.#folder, entry), { force: true })));
  }

  async #reveal(name: string): Promise<void> {
    await rename(join(this.#folder, name + STAGED), join(this.#output, name)).catch(unlessMissing);
  }

  #parse(entry: string, text: string): Mark[] {
    const path = join(this.#folder, entry);
    let parsed: { format?: number; marks?: Mark[] } | null = null;
    try {
      parsed = JSON.parse(text);
    } catch {
      // Refused below, like an entry of the wrong shape.
    }
    if ((parsed?.format ?? 0) > FORMAT)
      throw new ScorelineError('NEWER_FORMAT', `${path} was written by a newer release of Scoreline.`);
    if (Array.isArray(parsed?.marks)) return parsed.marks;
    throw new ScorelineError('BAD_FILE', `${path} is damaged. Remove it; the last batch may then be written twice.`);
  }
}
