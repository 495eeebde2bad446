// @module-tag needs-python
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { runPython, SKLEARN_PEERS } from '../../../../support/python.ts';
import { type Case, COMMON_PATTERNS, DEFAULTS, generatedCases, termsOf } from './cases.ts';

const SCRIPT = join(import.meta.dirname, 'analyze.py');
/** Unicode has changed its mind on these since Python 3.7: two became letters, and the rest bear on a sigma beside them. */
const RECLASSIFIED = new Set([0x1cf2, 0x1cf3, 0x295, 0x55f, 0x1734, 0xa9bd, 0x1171e]);
const peers = Object.entries(SKLEARN_PEERS);

async function termsInPython(requirements: string[], cases: Case[]): Promise<string[][][]> {
  const terms = JSON.parse(await runPython(requirements, SCRIPT, { input: JSON.stringify(cases) }));
  return terms.map((own) => own.map((ofText) => ofText.sort()));
}

async function differences(requirements: string[], cases: Case[]) {
  const wanted = await termsInPython(requirements, cases);
  return cases.flatMap((own, index) =>
    termsOf(own).flatMap((got, at) => {
      const python = wanted[index][at];
      const same = got.length === python.length && got.every((term, place) => term === python[place]);
      return same ? [] : { settings: own.settings, text: own.texts[at], got, python };
    }),
  );
}

describe.each(peers)('%s', (_, requirements) => {
  test('generated texts, settings and patterns give the same terms', async () => {
    const generated = generatedCases(1000, 12);
    const texts = generated.slice(0, 20).flatMap((own) => own.texts);
    const common = COMMON_PATTERNS.map((tokenPattern) => ({
      settings: { ...DEFAULTS, lowercase: false, tokenPattern },
      texts,
    }));
    expect((await differences(requirements, [...generated, ...common])).slice(0, 3)).toEqual([]);
  });
});

describe.each([peers[0], peers[peers.length - 1]])('every character that the Python of %s knows', (_, requirements) => {
  const WHOLE = '(?s).+';
  let points: number[];
  beforeAll(async () => {
    points = JSON.parse(await runPython(requirements, SCRIPT, { args: ['assigned'] }));
  });

  test.each([
    ['is a word character or not', { lowercase: false }, (c: string) => `a${c}`],
    ['is a digit or a space or not', { lowercase: false, tokenPattern: 'a\\d|\\sb' }, (c: string) => `a${c}b`],
    ['is a letter when case is ignored', { lowercase: false, tokenPattern: '(?i)[a-z]+' }, (c: string) => c],
    ['parts words or not', { analyzer: 'char_wb', lowercase: false, minN: 9, maxN: 9 }, (c: string) => `a${c}b`],
    ['has the same lower case', { tokenPattern: WHOLE }, (c: string) => c],
    ['loses the same accents', { tokenPattern: WHOLE, lowercase: false, stripAccents: 'unicode' }, (c: string) => c],
    ['leaves the same ASCII', { tokenPattern: WHOLE, stripAccents: 'ascii' }, (c: string) => c],
    ['makes a sigma final or not', { tokenPattern: WHOLE }, (c: string) => `aΣ${c} ${c}Σ a${c}Σ`],
  ] as const)('%s', async (_, changes, textOf) => {
    const texts = points
      .filter((point) => !RECLASSIFIED.has(point))
      .map((point) => textOf(String.fromCodePoint(point)));
    expect(texts.length).toBeGreaterThan(130_000);
    const found = await differences(requirements, [{ settings: { ...DEFAULTS, ...changes }, texts }]);
    expect(found.slice(0, 20).map(({ text }) => [...text].map((c) => c.codePointAt(0).toString(16)).join(' '))).toEqual(
      [],
    );
  });
});

test('the recorded terms are those of the latest release', async () => {
  const cases = generatedCases(40, 3);
  const terms = await termsInPython(peers[peers.length - 1][1], cases);
  const lines = cases.map((own, index) => `${JSON.stringify({ ...own, terms: terms[index] })}\n`);
  await expect(lines.join('')).toMatchFileSnapshot('recorded/terms.jsonl');
});
