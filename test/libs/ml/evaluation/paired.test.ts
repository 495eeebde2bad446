import { expect, test } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { pairedDifferences, weightedRegression } from '../../../../libs/ml/index.ts';

const [GROUPS, SIZE, RUNS] = [25, 4, 200];

/** Each model's error is normal and mostly its group's, with deviations of 1 and 1.2. So the true RMSEs differ by 0.2. */
function coverage(groupOf: (row: number) => number, evidence: number): number {
  const random = new Random(1);
  const labels = new Float64Array(GROUPS * SIZE);
  const groups = Int32Array.from(labels, (_, row) => groupOf(row));
  let covered = 0;
  for (let seed = 0; seed < RUNS; seed++) {
    const measures = [1, 1.2].map((deviation) => {
      const shared = Array.from({ length: GROUPS }, () => random.gaussian());
      const predictions = labels.map(
        (_, row) => deviation * (0.96 * shared[Math.floor(row / SIZE)] + 0.28 * random.gaussian()),
      );
      return weightedRegression({ rows: labels, labels, predictions });
    });
    const [low, high] = pairedDifferences(measures, { groups, evidence, seed }).differences.rmse.interval;
    covered += Number(low <= 0.2 && 0.2 <= high);
  }
  return covered / RUNS;
}

test('95% intervals hold the true difference about 95% of the time, if related rows are drawn together', () => {
  const byGroup = coverage((row) => Math.floor(row / SIZE), GROUPS);
  expect(byGroup).toBeGreaterThan(0.9);
  expect(byGroup).toBeLessThan(0.99);
  expect(coverage((row) => row, GROUPS * SIZE)).toBeLessThan(0.8);
});
