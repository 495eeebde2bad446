import { mkdtempSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/services/cli/main.js');

/** Downloaded servers and peers, kept between runs and between clones. */
export const CACHE =
  process.env.SCORELINE_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'scoreline');

export function makeScratch(): { path: string; remove: () => void } {
  const path = mkdtempSync(join(tmpdir(), 'scoreline-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
