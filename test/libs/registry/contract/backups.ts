import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { exportRegistry, restoreRegistry } from '../../../../libs/registry/index.ts';
import { scratch } from '../../../support/index.ts';
import { coded, type Locate, open, version, withVersions } from '../support.ts';

async function backedUp(location: string) {
  const registry = await withVersions(location, 3);
  await registry.promote('m', 'champion', 2);
  await registry.publish('gone', version('x'));
  await registry.deleteModel('gone');
  await registry.documents('streams').put('live', { paused: true }, { uses: ['m/3'] });
  await registry.documents('checkpoints').put('live', { row: 7 });
  await registry.documents('status').put('live/replica', {});
  const file = join(scratch(), 'backup.gz');
  expect(await exportRegistry(location, file)).toEqual({ models: 1, streams: 1 });
  return { registry, file };
}

function withWrongChecksum(bytes: Buffer) {
  const copy = Buffer.from(bytes);
  copy[copy.length - 8] ^= 1;
  return copy;
}

const edited = (edit: (text: string) => string) => (bytes: Buffer) => gzipSync(edit(String(gunzipSync(bytes))));

export function backupContract(locate: Locate) {
  it('goes to a folder and comes back whole', async (context) => {
    const { registry, file } = await backedUp(locate(context));
    const [folder, location] = [scratch(), locate(context)];
    await restoreRegistry(folder, file);
    await exportRegistry(folder, file);
    expect(await restoreRegistry(location, file)).toEqual({ models: 1, streams: 1 });

    const restored = await open(location);
    expect(await restored.models()).toEqual(await registry.models());
    expect(await restored.history('m')).toEqual(await registry.history('m'));
    for (const ref of ['m/1', 'm/2', 'm/3']) expect(await restored.load(ref)).toEqual(await registry.load(ref));
    expect((await restored.documents('checkpoints').get('live'))?.value).toEqual({ row: 7 });
    expect(await restored.documents('status').names()).toEqual([]);
    await expect(restored.deleteVersion('m', 3)).rejects.toMatchObject(coded('IN_USE'));
    expect((await restored.rollback('m')).to).toBe(1);
    expect((await restored.publish('gone', version('y'))).version).toBe(2);
    await expect(restoreRegistry(location, file)).rejects.toMatchObject(coded('CONFLICT', 'is not empty'));
  });

  it.for([
    ['is cut short', (bytes: Buffer) => bytes.subarray(0, -30), coded('BAD_FILE')],
    ['fails its checksum', withWrongChecksum, coded('BAD_FILE')],
    ['lacks a line', edited((text) => text.replace(/\n.*/, '')), coded('BAD_FILE')],
    ['is not a backup', () => Buffer.from('a,b\n'), coded('BAD_FILE')],
    ['is newer', edited((text) => text.replace('Version":1', 'Version":7')), coded('NEWER_FORMAT', 'format 7')],
  ] as const)('restores nothing from a file that %s', async ([, damage, error], context) => {
    const { file } = await backedUp(scratch());
    writeFileSync(`${file}.bad`, damage(readFileSync(file)));
    const location = locate(context);
    await expect(restoreRegistry(location, `${file}.bad`)).rejects.toMatchObject(error);
    expect(await (await open(location)).models()).toEqual([]);
    expect(await restoreRegistry(location, file)).toEqual({ models: 1, streams: 1 });
  });
}
