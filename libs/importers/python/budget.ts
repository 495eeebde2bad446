import { enforceLimit } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';

/** About what V8 takes for each, in bytes. A name costs more, for the time that it takes to check. */
export const COST = { number: 8, slot: 24, entry: 64, object: 256, name: 1024 } as const;

/** Memory is charged for before it is taken, which bounds time too: no instruction is free. */
export class Budget {
  #spent = 0;

  spend(bytes: number): void {
    this.#spent += bytes;
    enforceLimit(IMPORT_LIMITS.pickleMemory, this.#spent, 'The file');
  }
}
