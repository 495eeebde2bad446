import { Random } from '../../core/index.ts';

const ROWS_PER_SECOND = 500;

/**
 * Picks about 500 rows a second, whatever the traffic. Each row is picked independently, so no pattern in the input can
 * bias the sample. A picked row stands for `weight` rows, so a busy replica counts for more than an idle one.
 */
export class Sampler {
  readonly #random: Random;
  #periodStart = 0;
  #rowsInPeriod = 0;
  #lastRate = 0;

  constructor(seed: number) {
    this.#random = new Random(seed);
  }

  pick(length: number, now: number): { rows: number[]; weight: number } {
    const elapsed = Math.abs(now - this.#periodStart);
    if (elapsed >= 1000) {
      this.#lastRate = (this.#rowsInPeriod * 1000) / elapsed;
      this.#periodStart = now;
      this.#rowsInPeriod = 0;
    }
    this.#rowsInPeriod += length;
    const weight = Math.max(1, Math.max(this.#lastRate, this.#rowsInPeriod) / ROWS_PER_SECOND);

    const logOfMiss = Math.log1p(-1 / weight);
    const gap = (): number => (weight === 1 ? 0 : Math.floor(Math.log(1 - this.#random.next()) / logOfMiss));
    const rows: number[] = [];
    for (let row = gap(); row < length; row += 1 + gap()) rows.push(row);
    return { rows, weight };
  }
}
