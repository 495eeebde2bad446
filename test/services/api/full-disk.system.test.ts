// @module-tag needs-tmpfs
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf, PATIENT, problem } from '../../support/api.ts';
import { stump } from '../../support/api-fixtures.ts';
import { CLI, scratch } from '../../support/index.ts';

const MIB = 2 ** 20;

/** An API whose registry, data folder and temporary files share a disk of 1 MiB, which only that process can see. */
async function startOnSmallDisk() {
  const disk = scratch();
  const mounted = ['-rm', 'sh', '-c', 'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"', disk];
  const command = [process.execPath, CLI, 'serve', 'api', '--port', '0', '--registry', join(disk, 'registry')];
  const child = spawn('unshare', [...mounted, ...command], { env: { ...process.env, TMPDIR: disk } });
  onTestFinished(() => void child.kill('SIGKILL'));
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  await expect.poll(() => log, PATIENT).toContain('Listening on');
  const files = () => readdirSync(`/proc/${child.pid}/root${disk}`, { recursive: true }).sort();
  return { ...clientOf(/Listening on ([^"]+)/.exec(log)[1]), files };
}

test('a full disk is a coded error, leaves no partial file, and can be freed', async () => {
  const { call, files } = await startOnSmallDisk();
  expect((await call('PUT', 'datasets/filler.csv', Buffer.alloc(MIB, 'x'))).status).toBe(201);
  const before = files();

  const full = problem(500, 'IO_FAILED', 'The disk is full');
  expect(await call('PUT', 'datasets/new.csv', Buffer.alloc(32 * MIB, 'x'))).toMatchObject(full);
  expect(await call('PUT', 'datasets/filler.csv', 'x\n1\n')).toMatchObject(full);
  expect(await call('POST', 'models/m/versions', stump())).toMatchObject(full);
  expect(files()).toEqual(before);
  expect((await call('GET', 'datasets/filler.csv')).body.size).toBe(MIB);

  expect((await call('DELETE', 'datasets/filler.csv')).status).toBe(204);
  expect((await call('POST', 'models/m/versions', stump())).status).toBe(201);
});
