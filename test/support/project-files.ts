import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { ROOT } from './index.ts';

/** The project's own files that match, as paths from its root. */
export function projectFiles(...patterns: string[]): string[] {
  return globSync(patterns, { cwd: ROOT, ignore: ['**/node_modules/**', 'dist/**'] }).sort();
}

export function readProjectFile(path: string): string {
  return readFileSync(join(ROOT, path), 'utf8');
}
