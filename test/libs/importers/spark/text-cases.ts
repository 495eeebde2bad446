import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { importModel } from '../../../../libs/importers/index.ts';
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
function expectTrainingMatches(folder: string, training, major: number): void {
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

/** Java 8 lets a negated class match the second half of a letter that is a surrogate pair. The import warns of that. */
function leaveOutSplitPairs(folder: string): void {
  const lines = casesIn(folder).map((own) => {
    if (own.name !== 'regex-letters') return JSON.stringify(own);
    const isKept = (_, row: number): boolean => !own.rows[row].text.includes('\u{10400}');
    return JSON.stringify({ ...own, rows: own.rows.filter(isKept), expected: own.expected.filter(isKept) });
  });
  writeFileSync(join(folder, 'cases.jsonl'), lines.join('\n'));
}

/** The patterns whose meaning depends on the Java that Spark ran on, and no others, get a warning. */
async function expectWarnings(folder: string, major: number): Promise<void> {
  const warned: string[] = [];
  for (const { name, file } of casesIn(folder).filter((own) => own.name.startsWith('regex-')))
    await importModel(join(folder, file), { warn: () => warned.push(name) });
  expect(warned).toEqual([major < 4 ? 'regex-letters' : 'regex-bounded-words']);
}

/** `folder` holds what text_models.py wrote. */
export async function expectTextCasesMatch(folder: string): Promise<void> {
  const training = JSON.parse(readFileSync(join(folder, 'training.json'), 'utf8'));
  const major = Number(training.version[0]);
  if (major === 2) leaveOutSplitPairs(folder);
  await expectCasesMatch(folder, TOLERANCE);
  await expectWarnings(folder, major);
  expectTrainingMatches(folder, training, major);
}
