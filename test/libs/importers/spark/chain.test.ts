import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { unzip } from '../../../../libs/importers/archive.ts';
import { importModel } from '../../../../libs/importers/index.ts';
import { scratch } from '../../../support/index.ts';
import { xgboostJson } from '../small-models.ts';
import { answers, casesIn, disagreements, scratchFile, unpackRecorded } from '../support.ts';

/** A pipeline keeps each stage in a folder that is just what the stage's own `save` writes. */
async function savedApart(name: string) {
  const [recorded, folder] = [await unpackRecorded('spark-4'), scratch()];
  const found = casesIn(recorded).find((own) => own.name === name);
  await unzip(readFileSync(join(recorded, found.file)), folder);
  const stages = join(folder, 'model/stages');
  return { ...found, paths: readdirSync(stages).map((stage) => join(stages, stage)) };
}

function editMetadata(stage: string, from: string, to: string) {
  const file = join(
    stage,
    'metadata',
    readdirSync(join(stage, 'metadata')).find((name) => name.startsWith('part-')),
  );
  writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
}

test.for(['logistic', 'forest-classifier', 'gbt-classifier-nested', 'sql'])(
  "the stages of %s, given one by one, give Spark's answers",
  async (name) => {
    const { paths, rows, expected } = await savedApart(name);
    const warn = vi.fn();
    const model = await importModel(paths, { warn });
    expect(disagreements(answers(model, rows, Object.keys(expected.find(Boolean))), expected, 1e-9)).toEqual([]);
    expect(warn).not.toHaveBeenCalledWith(expect.stringContaining('nothing after it reads'));
  },
);

test('stages in the wrong order are refused', async () => {
  const { paths } = await savedApart('logistic');
  await expect(importModel([...paths.slice(0, 3), paths[4], paths[3]])).rejects.toMatchObject({
    code: 'BAD_USAGE',
    message: expect.stringMatching(/LogisticRegression.* reads the column "features" before .*StandardScaler/),
  });
});

test('a stage whose result goes unused is named', async () => {
  const { paths } = await savedApart('logistic');
  editMetadata(paths[3], '"outputCol":"features"', '"outputCol":"scaled"');
  const warn = vi.fn();
  await importModel(paths, { warn });
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/StandardScaler.* makes "scaled", which nothing after it/));
});

test('a stage that was saved before it was fitted is told apart from one that is not supported', async () => {
  const { paths } = await savedApart('logistic');
  editMetadata(paths[0], 'StringIndexerModel', 'StringIndexer');
  await expect(importModel(paths)).rejects.toThrow('StringIndexer (it has not been fitted');
});

test("Spark's stages cannot come before a model of another library", async () => {
  const { paths } = await savedApart('logistic');
  await expect(importModel([...paths.slice(0, 4), scratchFile(xgboostJson())])).rejects.toThrow("all Spark's");
});
