import { enforceLimit, type Limit } from '../../core/index.ts';

/** Counts bytes against a limit, before they are allocated. */
export class Budget {
  readonly #limit: Limit;
  readonly #where: string;
  #spent = 0;

  constructor(limit: Limit, where: string) {
    this.#limit = limit;
    this.#where = where;
  }

  spend(bytes: number): void {
    enforceLimit(this.#limit, this.#spent + bytes, this.#where);
    this.#spent += bytes;
  }

  refund(bytes: number): void {
    this.#spent -= bytes;
  }
}
