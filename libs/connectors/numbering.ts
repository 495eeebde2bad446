import { randomBytes } from 'node:crypto';
import { sequentialIds } from '../frame/index.ts';
import type { SourceBatch } from './contract.ts';

/**
 * Numbers the records of a source that cannot replay them. Counting starts again with each run, so each run is an
 * origin of its own: otherwise a sink that drops repeats by id would drop new records.
 */
export class Numbering {
  readonly origin: string;
  #next = 0;

  constructor(kind: string) {
    this.origin = `${kind}-${randomBytes(4).toString('hex')}`;
  }

  take(length: number): Pick<SourceBatch, 'length' | 'ranges' | 'ids' | 'positions'> {
    const { origin } = this;
    const start = this.#next;
    this.#next += length;
    const ranges = [{ origin, start, end: this.#next }];
    return { length, ranges, ids: sequentialIds(`${origin}:`, start, length), positions: () => ({}) };
  }
}
