import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Model } from '../../libs/ml/index.ts';
import { disagreements } from '../libs/importers/support.ts';
import { jsonLines } from '../support/index.ts';
import { outcomes } from '../support/pipelines.ts';
import { FIXTURES } from './site.ts';

const releases = readdirSync(FIXTURES);
const saved = (release: string, type: string) => readFileSync(join(FIXTURES, release, `models/${type}.model`));

test.for(releases)('a model of each kind that %s saved gives the answers that it gave then', (release) => {
  const [rows, ...cases] = jsonLines(readFileSync(join(FIXTURES, release, 'answers.jsonl'), 'utf8'));
  expect(cases.length).toBe(readdirSync(join(FIXTURES, release, 'models')).length);
  for (const { type, keep, answers } of cases) {
    const now = JSON.parse(JSON.stringify(outcomes(Model.fromBytes(saved(release, type)), rows, keep)));
    expect.soft(disagreements(now, answers, 1e-12), type).toEqual([]);
  }
});

test('a model in a newer format is refused by name', () => {
  const text = saved(releases[0], 'KMeans').toString('latin1');
  const newer = Buffer.from(text.replace(/"formatVersion":\d+/, '"formatVersion":999'), 'latin1');
  expect(() => Model.fromBytes(newer)).toThrow(/format 999.*Upgrade/);
});
