import { existsSync, readdirSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { unzip } from '../../../libs/importers/archive.ts';
import { importModel } from '../../../libs/importers/index.ts';
import { scratch } from '../../support/index.ts';
import { lightgbmText, xgboostJson } from './small-models.ts';
import { scratchFile, unpackRecorded, zipOf } from './support.ts';

async function expectRefusal(path: string, code: string, message: RegExp) {
  await expect(importModel(path)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
}

const xgboostWith = (tree: object) => xgboostJson({ tree });

const linearWith = (weights: string) =>
  xgboostJson({ learner: { gradient_booster: { name: 'gblinear', model: { weights: [] } } } }).replace(
    '[]',
    `[${weights}]`,
  );

test.for([
  ['a damaged pickle', Buffer.from('\x80\x04\x95 xgboost.sklearn', 'latin1'), 'BAD_FILE', /damaged/],
  ['a dump of trees', 'booster[0]:\n0:[f0<1] yes=1', 'UNSUPPORTED', /dump.*save_model/],
  ["XGBoost's binary format, cut short", 'binf\0\0\0?', 'BAD_MODEL', /cut short/],
  ['gzip', gzipSync(xgboostJson()), 'UNSUPPORTED', /gzip/],
  ['an empty file', '', 'UNSUPPORTED', /not a model/],
  ['a table', 'a,b\n1,2\n', 'UNSUPPORTED', /not a model/],
  ['other JSON', '{"a": 1}', 'BAD_MODEL', /Not an XGBoost model/],
  ['JSON that is cut short', xgboostJson().slice(0, 200), 'BAD_MODEL', /cut short/],
  ['an XGBoost cycle', xgboostWith({ left_children: [0, -1, -1] }), 'BAD_MODEL', /cycle/],
  ['an XGBoost child out of range', xgboostWith({ right_children: [9, -1, -1] }), 'BAD_MODEL', /node 9/],
  ['an XGBoost feature out of range', xgboostWith({ split_indices: [2, 0, 0] }), 'BAD_MODEL', /feature 2/],
  ['an XGBoost leaf of NaN', xgboostJson().replace('20', 'NaN'), 'BAD_MODEL', /leaf/],
  ['an XGBoost class out of range', xgboostJson({ model: { tree_info: [1] } }), 'BAD_MODEL', /output/],
  ['an XGBoost tree of no class', xgboostJson({ model: { tree_info: [] } }), 'BAD_MODEL', /class/],
  [
    'XGBoost sets that overlap',
    xgboostWith({
      categories: [1, 2],
      categories_nodes: [0, 1],
      categories_segments: [0, 0],
      categories_sizes: [2, 2],
    }),
    'BAD_MODEL',
    /overlap/,
  ],
  ['text of a million quotes that never ends', `{"a${'\\"'.repeat(1e6)}`, 'BAD_MODEL', /cut short/],
  ['gblinear with a lost weight', linearWith('1, 2'), 'BAD_MODEL', /a weight for each feature/],
  ['gblinear that diverged', linearWith('1, NaN, 3'), 'BAD_MODEL', /diverged/],
  ['an unknown XGBoost objective', xgboostJson({ objective: 'survival:aft' }), 'UNSUPPORTED', /survival:aft/],
  ['a LightGBM cycle', lightgbmText({ left_child: '0' }), 'BAD_MODEL', /cycle/],
  ['a LightGBM leaf out of range', lightgbmText({ right_child: '-7' }), 'BAD_MODEL', /lacks its node/],
  ['a LightGBM feature out of range', lightgbmText({ split_feature: '-1' }), 'BAD_MODEL', /feature -1/],
  ['a LightGBM set out of range', lightgbmText({ decision_type: '1', threshold: '3' }), 'BAD_MODEL', /categories/],
  [
    'LightGBM sets that overlap',
    lightgbmText({
      ...{ split_feature: '1 1', threshold: '0 0', decision_type: '1 1', left_child: '1 -1', right_child: '-2 -3' },
      leaf_value: '10 20 30\ncat_boundaries=0 1\ncat_threshold=6',
    }),
    'BAD_MODEL',
    /overlap/,
  ],
  ['a lost LightGBM tree', lightgbmText({ tree_sizes: '9 9' }), 'BAD_MODEL', /1 of its 2 trees/],
  ['a custom LightGBM objective', lightgbmText({ objective: 'custom' }), 'UNSUPPORTED', /objective custom/],
  ['a zip that is cut short', zipOf({ 'm.json': xgboostJson() }).subarray(0, 300), 'BAD_FILE', /cut short/],
  ['a zip of two models', zipOf({ a: xgboostJson(), b: xgboostJson() }), 'UNSUPPORTED', /own folder or file/],
  ['a zip in a zip', zipOf({ 'inner.zip': zipOf({ 'm.json': xgboostJson() }) }), 'UNSUPPORTED', /not a model/],
] as const)('refuses %s', ([, content, code, message]) => expectRefusal(scratchFile(content), code, message));

test('refuses a zip in which one digit has changed', async () => {
  const zip = zipOf({ 'model/m.json': xgboostJson() });
  await importModel(scratchFile(zip));
  zip.write('3', zip.indexOf('20'));
  await expectRefusal(scratchFile(zip), 'BAD_FILE', /checksum/);
});

const DEFLATE = 8;

test('an entry that can be neither written nor inflated is refused, and its stream does not throw later', async () => {
  const zip = zipOf({ 'bad\0name': Buffer.alloc(9, 0xff) });
  zip.writeUInt16LE(DEFLATE, zip.indexOf('PK\x01\x02') + 10);
  await expectRefusal(scratchFile(zip), 'BAD_FILE', /null bytes/);
});

test('an entry that fails to inflate while its folders are being made is refused', async () => {
  const zip = zipOf({ [`${'a/'.repeat(200)}m.json`]: Buffer.alloc(9, 0xff) });
  zip.writeUInt16LE(DEFLATE, zip.indexOf('PK\x01\x02') + 10);
  await expect(unzip(zip, scratch())).rejects.toMatchObject({ code: 'BAD_FILE' });
});

test('refuses an archive whose paths leave its folder, and leaves nothing behind', async () => {
  const home = scratch();
  const names = ['../escaped', 'a/../../escaped', '..\\escaped', join(home, 'escaped')];
  const archives = names.map((name) => scratchFile(zipOf({ 'm.json': xgboostJson(), [name]: 'x' })));
  vi.stubEnv('TMPDIR', home);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(tmpdir()).toBe(home);
  for (const archive of archives) await expectRefusal(archive, 'BAD_FILE', /leaves its folder/);
  expect(readdirSync(home)).toEqual([]);
});

test('says when there is no such path', () => expectRefusal(join(scratch(), 'none'), 'FILE_NOT_FOUND', /none/));

describe('a Spark folder that was not copied whole', () => {
  async function savedForest() {
    const folder = scratch();
    await unzip(readFileSync(join(await unpackRecorded('spark-4'), 'forest-regressor.zip')), folder);
    const stages = join(folder, 'model/stages');
    const stage = join(stages, readdirSync(stages).sort()[2]);
    const partsOf = (name: string) =>
      readdirSync(join(stage, name))
        .filter((file) => file.startsWith('part-'))
        .map((file) => join(stage, name, file));
    expect(existsSync(join(stage, 'treesMetadata'))).toBe(true);
    return { folder, stage, partsOf };
  }

  test('lacks a part file', async () => {
    const { folder, partsOf } = await savedForest();
    expect(partsOf('data')).toHaveLength(3);
    rmSync(partsOf('data')[1]);
    await expectRefusal(folder, 'BAD_MODEL', /part files/);
  });

  test.for(['data', 'treesMetadata', 'metadata'])('has its %s cut short', async (name) => {
    const { folder, partsOf } = await savedForest();
    truncateSync(partsOf(name)[0], 100);
    await expectRefusal(folder, 'BAD_MODEL', new RegExp(`/${name} `));
  });

  test('lacks a stage', async () => {
    const { folder, stage } = await savedForest();
    rmSync(stage, { recursive: true });
    await expectRefusal(folder, 'BAD_MODEL', /stage 2.*missing/);
  });
});
