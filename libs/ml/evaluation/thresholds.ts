/* What each threshold would flag, and the one that best meets a goal. */
import { z } from 'zod';
import { sumOf } from '../math/moments.ts';
import type { Ranking } from './ranking.ts';
import type { OperatingPoint } from './result.ts';

const share = z.number().gt(0).max(1);

export const thresholdGoalSchema = z
  .strictObject({
    maximize: z.enum(['f1']).optional().describe("Choose the threshold with the positive class's best F1."),
    precision: share.optional().describe('Choose the threshold with the most recall at this precision or more.'),
    recall: share.optional().describe('Choose the highest threshold with this recall or more.'),
  })
  .refine((goal) => Object.values(goal).filter((value) => value !== undefined).length === 1, {
    message: 'must have exactly one of maximize, precision and recall',
  });

export type ThresholdGoal = z.output<typeof thresholdGoalSchema>;

/** The recalls that a table of thresholds has a row for. */
const RECALLS_SHOWN = [0.25, 0.5, 0.75, 0.9, 0.99];

/** The rows whose score is at least the ranking's score at `at`. */
interface Cut {
  readonly at: number;
  readonly hits: number;
  readonly flagged: number;
}

/** A short number near the middle of two scores. A threshold on a score would let rounding decide that score's rows. */
function between(below: number, above: number): number {
  const middle = (below + above) / 2;
  for (let digits = 1; digits <= 17; digits++) {
    const rounded = Number(middle.toPrecision(digits));
    if (rounded > below && Math.abs(rounded - middle) <= (above - below) / 4) return rounded;
  }
  return above;
}

export class Thresholds {
  readonly rows: number;
  readonly positives: number;
  readonly #ranking: Ranking;

  constructor(ranking: Ranking) {
    this.#ranking = ranking;
    this.positives = sumOf(ranking.positives);
    this.rows = this.positives + sumOf(ranking.negatives);
  }

  /** Undefined if no threshold meets the goal. Of several that are as good, it takes the one that flags least. */
  choose({ precision, recall }: ThresholdGoal): OperatingPoint | undefined {
    return this.#best(({ hits, flagged }) => {
      if (precision !== undefined) return hits / flagged >= precision ? hits : 0;
      if (recall !== undefined) return Number(hits / this.positives >= recall);
      return hits / (flagged + this.positives);
    });
  }

  mostPrecise(): OperatingPoint | undefined {
    return this.#best(({ hits, flagged }) => hits / flagged);
  }

  /** A few thresholds from strict to lax, among them `own`. */
  table(own?: number): OperatingPoint[] {
    if (this.positives === 0) return [];
    const points = RECALLS_SHOWN.flatMap((recall) => this.choose({ recall }) ?? []);
    if (own !== undefined) points.push(this.#at(own));
    const distinct = new Map(points.map((point) => [point.flagsPerThousand, point]));
    return [...distinct.values()].sort((a, b) => b.threshold - a.threshold);
  }

  #at(threshold: number): OperatingPoint {
    const { scores, positives, negatives } = this.#ranking;
    const end = scores.findLastIndex((score) => score >= threshold) + 1;
    const hits = sumOf(positives.subarray(0, end));
    return this.#point(threshold, hits, hits + sumOf(negatives.subarray(0, end)));
  }

  #point(threshold: number, hits: number, flagged: number): OperatingPoint {
    return {
      threshold,
      flagsPerThousand: (1000 * flagged) / this.rows,
      precision: flagged === 0 ? 0 : hits / flagged,
      recall: hits / this.positives,
    };
  }

  /** The first cut with the greatest merit above 0. */
  #best(meritOf: (cut: Cut) => number): OperatingPoint | undefined {
    const { scores, positives, negatives } = this.#ranking;
    let best: Cut | undefined;
    for (let at = 0, hits = 0, flagged = 0, most = 0; at < scores.length; at++) {
      hits += positives[at];
      flagged += positives[at] + negatives[at];
      if (positives[at] === 0) continue;
      const cut = { at, hits, flagged };
      const merit = meritOf(cut);
      if (merit > most) [best, most] = [cut, merit];
    }
    return best && this.#point(between(scores[best.at + 1] ?? 0, scores[best.at]), best.hits, best.flagged);
  }
}
