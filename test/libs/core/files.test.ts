import { type FileHandle, mkdtemp, open, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { syncFolder, unlessMissing, writeDurably } from '../../../libs/core/index.ts';

let folder: string;
let handles: FileHandle;

beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'scoreline-files-'));
  const handle = await open(import.meta.filename);
  handles = Object.getPrototypeOf(handle);
  await handle.close();
});

afterEach(async () => {
  vi.restoreAllMocks();
  await rm(folder, { recursive: true });
});

const errno = (code: string): Error => Object.assign(new Error(code), { code });

test('a durable write is flushed, and leaves no file if it fails', async () => {
  const datasync = vi.spyOn(handles, 'datasync');
  await writeDurably(join(folder, 'whole'), 'text');
  expect(datasync).toHaveBeenCalledOnce();
  expect(await readFile(join(folder, 'whole'), 'utf8')).toBe('text');

  datasync.mockRejectedValue(errno('ENOSPC'));
  await expect(writeDurably(join(folder, 'partial'), 'text')).rejects.toThrow('ENOSPC');
  expect(await readdir(folder)).toEqual(['whole']);
});

test('a file system that cannot sync folders is no error, but a failing disk is', async () => {
  vi.spyOn(handles, 'sync').mockRejectedValueOnce(errno('EINVAL')).mockRejectedValueOnce(errno('EIO'));
  await syncFolder(folder);
  await expect(syncFolder(folder)).rejects.toThrow('EIO');
});

test('only a missing file gives undefined', async () => {
  expect(await unlessMissing(readFile(join(folder, 'none')))).toBeUndefined();
  await expect(unlessMissing(readFile(folder))).rejects.toThrow('EISDIR');
});
