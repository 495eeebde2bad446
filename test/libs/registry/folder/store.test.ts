import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { registryContract } from '../contract/index.ts';
import { coded, open, version, withVersions } from '../support.ts';

registryContract(() => scratch());

it('creates nothing until something is written', async () => {
  const folder = join(scratch(), 'registry');
  expect(await (await open(folder)).models()).toEqual([]);
  expect(existsSync(folder)).toBe(false);
});

it('clears away what a crashed writer left', async () => {
  const folder = scratch();
  await withVersions(folder, 1);
  writeFileSync(join(folder, 'objects/2-abandoned'), 'half a model');
  await (await open(folder)).publish('m', version('v2'));
  expect(readdirSync(join(folder, 'objects'))).not.toContain('2-abandoned');
});

it('says so when the registry is a file', async () => {
  const file = join(scratch(), 'file');
  writeFileSync(file, '');
  await expect((await open(file)).models()).rejects.toMatchObject(coded('BAD_USAGE', 'is not a folder'));
});
