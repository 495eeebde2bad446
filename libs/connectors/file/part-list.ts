import { CONNECTOR_LIMITS } from '../limits.ts';
import type { FilePart } from './parts.ts';

/** Gathers parts of files while they fit in one micro-batch. The first part always fits. */
export class PartList {
  readonly parts: FilePart[] = [];
  readonly #maxRecords: number;
  readonly #maxFiles: number;
  readonly #columns = new Set<string>();
  #records = 0;
  #bytes = 0;
  #files = 0;

  constructor(maxRecords: number, maxFiles: number) {
    this.#maxRecords = maxRecords;
    this.#maxFiles = maxFiles;
  }

  get full(): boolean {
    const { batchBytes } = CONNECTOR_LIMITS;
    return this.#records >= this.#maxRecords || this.#files >= this.#maxFiles || this.#bytes >= batchBytes.max;
  }

  /** False if the part does not fit, which ends the batch. */
  add(part: FilePart): boolean {
    if (part.file !== this.parts.at(-1)?.file) for (const name of part.columns) this.#columns.add(name);
    this.#records += part.length;
    this.#bytes += part.bytes;
    if (part.final) this.#files++;
    // Every row gets every file's columns, so one wide file makes the narrow ones beside it large.
    const size = Math.max(this.#bytes, this.#records * this.#columns.size);
    if (this.parts.length > 0 && (this.#records > this.#maxRecords || size > CONNECTOR_LIMITS.batchBytes.max))
      return false;
    this.parts.push(part);
    return true;
  }
}
