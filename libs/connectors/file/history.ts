import { hasCode, type Logger } from '../../core/index.ts';
import { type DataFile, digestOf } from '../../formats/index.ts';
import type { Positions } from '../contract.ts';
import type { FilePart, FileStart } from './parts.ts';
import { allRowsIn, type Content, type FilePosition, parsePositions, stampOf, storedPositions } from './positions.ts';
import { GONE_NAMES_KEPT } from './retention.ts';

/** The digest of a file that could not be opened. Its reader then fails too, and gives the reason. */
export const UNREADABLE = 'unreadable';
const CHANGED = 'has changed since it was read, and is not read again. Give new rows a new file name.';

export async function contentOf(file: DataFile, signal: AbortSignal): Promise<Content> {
  const digest = await digestOf(file, signal).catch((error: unknown) => {
    if (hasCode(error, 'FILE_NOT_FOUND', 'BAD_FILE')) return UNREADABLE;
    throw error;
  });
  return { digest, size: file.size, stamp: stampOf(file) };
}

/** Which data has been read under each name, and how far. Methods that hash a file throw CANCELLED if their signal is aborted. */
export class FileHistory {
  /** In the order read. */
  readonly #positions: Map<string, FilePosition>;
  readonly #logger: Logger;
  /** The stamps of the files that have been warned of. */
  readonly #reported = new Map<string, string>();
  #allRows: number;
  #unsaved = false;

  constructor(stored: Positions, logger: Logger) {
    this.#positions = parsePositions(stored);
    this.#allRows = allRowsIn(stored);
    this.#logger = logger;
  }

  /** Whether `save` would keep the next run from hashing some file again. */
  get unsaved(): boolean {
    return this.#unsaved;
  }

  save(): Positions {
    this.#unsaved = false;
    return storedPositions(this.#positions, this.#allRows);
  }

  positionOf(name: string): FilePosition | undefined {
    return this.#positions.get(name);
  }

  isFinished({ name }: DataFile): boolean {
    return this.#positions.get(name)?.finished === true;
  }

  /** Where to resume a file that is not finished. A count of rows holds only for the data that it was counted in. */
  async startOf(file: DataFile, signal: AbortSignal): Promise<FileStart> {
    const position = this.#positions.get(file.name);
    if (!position || position.finished) return { file, content: await contentOf(file, signal), skipRows: 0 };
    const { rows: skipRows, content: known } = position;
    if (!known) return { file, content: await contentOf(file, signal), skipRows };
    if (known.stamp === stampOf(file)) return { file, content: known, skipRows };
    // A file that has grown is finished as it was, and then reported as changed.
    const asItWas = { ...file, size: Math.min(file.size, known.size) };
    const content = await contentOf(asItWas, signal);
    if (content.digest === known.digest) return { file: asItWas, content, skipRows };
    this.#logger.warn({}, `${file.name} has changed since part of it was read, and is read from its start.`);
    return { file, content: file.size === content.size ? content : await contentOf(file, signal), skipRows: 0 };
  }

  advance({ file: { name, size }, content, start, length, final }: FilePart): void {
    this.#allRows += length;
    this.#reported.delete(name);
    // A file that is resumed or replaced moves to the end, to keep the order read.
    this.#positions.delete(name);
    this.#positions.set(
      name,
      final ? { finished: true, size, content } : { finished: false, rows: start + length, content },
    );
  }

  forgetGone(listed: readonly DataFile[]): void {
    const present = new Set(listed.map(({ name }) => name));
    const gone = [...this.#positions.keys()].filter((name) => !present.has(name));
    for (const name of gone) {
      if (this.#positions.get(name)?.finished) this.#reported.delete(name);
      else this.#report(name, '', 'has gone, and only part of it was read.');
    }
    // A folder that looks empty may only be unmounted.
    if (listed.length > 0) for (const name of gone.slice(0, -GONE_NAMES_KEPT)) this.#positions.delete(name);
  }

  /** Warns of each finished file that holds other data than was read. Files not reached within `budgetMs` wait for the next call. */
  async reportChanges(listed: readonly DataFile[], budgetMs: number, signal: AbortSignal): Promise<void> {
    for (let index = 0, spentMs = 0; index < listed.length && spentMs < budgetMs; index++) {
      const file = listed[index];
      const position = this.#positions.get(file.name);
      if (!position?.finished) continue;
      const stamp = stampOf(file);
      if (stamp === position.content?.stamp || stamp === this.#reported.get(file.name)) continue;
      const start = performance.now();
      const content = file.size === position.size ? await contentOf(file, signal) : undefined;
      spentMs += performance.now() - start;
      // A file that was moved away after the listing has not changed.
      if (content?.digest === UNREADABLE) continue;
      if (content && content.digest === (position.content ?? content).digest) this.#confirm(file, content);
      else this.#report(file.name, stamp, CHANGED);
    }
  }

  #confirm({ name, size }: DataFile, content: Content): void {
    this.#positions.set(name, { finished: true, size, content });
    this.#reported.delete(name);
    this.#unsaved = true;
  }

  #report(name: string, stamp: string, problem: string): void {
    if (!this.#reported.has(name)) this.#logger.warn({}, `${name} ${problem}`);
    this.#reported.set(name, stamp);
  }
}
