import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { fitPipeline } from '../../../../libs/ml/index.ts';
import { unpackSlots } from '../../../../libs/ml/stages/text/by-slot.ts';
import { answers, casesIn, disagreements, expectCasesMatch } from '../support.ts';

const TOLERANCE = 1e-9;
/** Forests sample differently, the two optimisers stop at different places, and a spec has no SQLTransformer. */
const ONLY_IMPORTED = ['forest', 'sentiment', 'sql'];
const listed = (saved) => [...unpackSlots(saved)];

function learnedBy({ vocabulary, idf, pi, theta, sigma }) {
  if (vocabulary) return { vocabulary };
  return idf ? { idf: listed(idf) } : { pi, theta: theta.map(listed), sigma: sigma.map(listed) };
}

/** Trains each case's stages on Spark's rows, and compares what they learn and what they then answer. */
function expectTrainingMatches(folder: string): void {
  const training = JSON.parse(readFileSync(join(folder, 'training.json'), 'utf8'));
  const major = Number(training.version[0]);
  const data = fromRows(training.rows);
  const cases = casesIn(folder).filter(({ name, refused }) => !refused && !ONLY_IMPORTED.includes(name));
  expect(cases.filter(({ learned }) => learned).length).toBeGreaterThan(7);
  for (const { name, stages, learned, rows, expected } of cases) {
    const specs = stages.map((own) => (own.type === 'HashingTF' && major === 2 ? { ...own, hash: 'spark2' } : own));
    const { model } = fitPipeline(specs, data);
    const ours = learned && learnedBy(model.stages.at(-1).state);
    // Before 4.0, terms of equal count come in no set order.
    if (learned?.vocabulary && major < 4) {
      const counts = (terms) =>
        terms.map((term) => training.rows.flatMap(({ given }) => given).filter((own) => own === term).length);
      expect.soft(ours.vocabulary.toSorted(), name).toEqual(learned.vocabulary.toSorted());
      expect.soft(counts(ours.vocabulary), name).toEqual(counts(learned.vocabulary));
      continue;
    }
    expect.soft(disagreements([ours], [learned], TOLERANCE), name).toEqual([]);
    // A term that a class never had gives scores near 10⁹, whose last digit is 10⁻⁷.
    const tolerance = name === 'bayes-gaussian' ? 1e-5 : TOLERANCE;
    expect
      .soft(disagreements(answers(model, rows, Object.keys(expected[0])), expected, tolerance, rows), name)
      .toEqual([]);
  }
}

/** `folder` holds what text_models.py wrote. */
export async function expectTextCasesMatch(folder: string): Promise<void> {
  await expectCasesMatch(folder, TOLERANCE);
  expectTrainingMatches(folder);
}
