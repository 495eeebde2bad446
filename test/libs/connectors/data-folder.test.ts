import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { confine } from '../../../libs/connectors/data-folder.ts';
import { scratch } from '../../support/index.ts';

function dataFolder(): string {
  const root = scratch();
  const data = join(root, 'data');
  for (const folder of ['data/clean', 'data/mixed/deep', 'data-other'])
    mkdirSync(join(root, folder), { recursive: true });
  for (const file of ['data/clean/a.csv', 'data-other/b.csv']) writeFileSync(join(root, file), 'x\n1\n');
  symlinkSync('a.csv', join(data, 'clean/same.csv'));
  symlinkSync('.', join(data, 'clean/loop'));
  symlinkSync('../data-other', join(data, 'out'));
  symlinkSync('../nothing-yet', join(data, 'dangling'));
  symlinkSync(join(root, 'data-other/b.csv'), join(data, 'mixed/deep/b.csv'));
  return data;
}

it.each(['clean', 'clean/a.csv', './clean/same.csv', 'clean/*.csv', 'new/output', '..data.csv'])(
  'allows %s',
  async (path) => {
    await expect(confine(dataFolder(), path)).resolves.toBeUndefined();
  },
);

it.each([
  '../data-other/b.csv',
  'clean/../../data-other',
  '{..,clean}/data-other/b.csv',
  'out',
  'out/b.csv',
  'out/new',
  'dangling',
  'mixed',
  'mixed/**/*.csv',
  '*/b.csv',
  '[o]ut/b.csv',
  'ou?/b.csv',
  '@(out)/b.csv',
  '!clean/b.csv',
  '.\\./data-other/b.csv',
])('refuses %s', async (path) => {
  await expect(confine(dataFolder(), path)).rejects.toMatchObject({ code: 'FORBIDDEN' });
});

it('refuses an absolute path', async () => {
  const data = dataFolder();
  await expect(confine(data, join(data, '../data-other/b.csv'))).rejects.toMatchObject({ code: 'FORBIDDEN' });
});
