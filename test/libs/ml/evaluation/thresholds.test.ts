import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rankingOf, Thresholds } from '../../../../libs/ml/index.ts';
import { SEEDED } from '../../../support/index.ts';

const scored = fc
  .array(
    fc.record({
      label: fc.nat(1),
      score: fc.oneof(
        fc.nat(8).map((n) => n / 8),
        fc.double({ min: 0, max: 1, noNaN: true }),
      ),
    }),
    { maxLength: 40 },
  )
  .filter((rows) => rows.some(({ label }) => label === 1));

function countedAt(rows, threshold: number) {
  const flagged = rows.filter(({ score }) => score >= threshold);
  const [hits, positives] = [flagged, rows].map((some) => some.filter(({ label }) => label === 1).length);
  const f1 = (2 * hits) / (flagged.length + positives);
  return { precision: hits / flagged.length, recall: hits / positives, f1, flagged: flagged.length };
}

test('a chosen threshold is as good as any, and does what it says', () => {
  fc.assert(
    fc.property(scored, fc.constantFrom(0.1, 0.5, 0.8, 1), (rows, least) => {
      const [labels, scores] = ['label', 'score'].map((key) => Float64Array.from(rows, (row) => row[key]));
      const thresholds = new Thresholds(rankingOf(labels, scores, 1));
      const all = rows.map(({ score }) => countedAt(rows, score));
      const chosen = (goal) => {
        const point = thresholds.choose(goal);
        const found = point && countedAt(rows, point.threshold);
        if (point) expect([point.precision, point.recall]).toEqual([found.precision, found.recall]);
        return found;
      };
      expect(chosen({ maximize: 'f1' }).f1).toBe(Math.max(...all.map(({ f1 }) => f1)));
      const enough = all.filter(({ recall }) => recall >= least);
      expect(chosen({ recall: least }).flagged).toBe(Math.min(...enough.map(({ flagged }) => flagged)));
      const precise = all.filter(({ precision }) => precision >= least).map(({ recall }) => recall);
      expect(chosen({ precision: least })?.recall).toBe(precise.length > 0 ? Math.max(...precise) : undefined);
    }),
    SEEDED,
  );
});
