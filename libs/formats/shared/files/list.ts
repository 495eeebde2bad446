import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { enforceLimit, ScorelineError } from '../../../core/index.ts';
import { FILE_LIMITS } from '../limits.ts';

export interface DataFile {
  readonly path: string;
  /** The file in ids and messages: its path from the folder that was named, or from where the glob starts. */
  readonly name: string;
  readonly size: number;
  /** In milliseconds since 1970. */
  readonly modified: number;
  /** When its content or its attributes last changed. Unlike `modified`, no program can set this. */
  readonly changed: number;
}

const WILDCARD = /[*?[{]/;
/** Hidden files, Spark's markers, what is still being written, and the notes that travel with data sets. */
const NOT_DATA = /(^|\/)([._]|~\$)|~$|\.(tmp|temp|crc|part|partial|crdownload|md)$|(^|\/)(readme|licen[cs]e)(\.\w+)?$/i;

async function statIfThere(path: string): Promise<Stats | undefined> {
  try {
    return await stat(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

function fileOf(path: string, name: string, stats: Stats): DataFile {
  return { path, name, size: stats.size, modified: stats.mtimeMs, changed: stats.ctimeMs };
}

/** The folder where a glob starts, and the pattern under it. A folder that exists is literal, whatever its name. */
async function splitGlob(path: string): Promise<[root: string, pattern: string]> {
  const parts = path.split(sep);
  let literal = 1;
  for (; literal < parts.length - 1; literal++) {
    if (WILDCARD.test(parts[literal]) && !(await statIfThere(parts.slice(0, literal + 1).join(sep)))) break;
  }
  return [parts.slice(0, literal).join(sep) + sep, parts.slice(literal).join('/')];
}

/** The data files that a file, folder or glob stands for, in order of name. There may be none. */
export async function listFiles(path: string, baseDir = '.'): Promise<DataFile[]> {
  const full = resolve(baseDir, path);
  const stats = await statIfThere(full);
  if (stats?.isFile()) return [fileOf(full, basename(full), stats)];
  if (stats && !stats.isDirectory()) {
    throw new ScorelineError('BAD_FILE', `${path} is a pipe or a device, which cannot be read twice. Save it first.`);
  }
  if (!stats && !WILDCARD.test(path)) return [];

  const [root, pattern] = stats ? [full, '**'] : await splitGlob(full);
  const { glob } = await import('tinyglobby');
  const names = (await glob(pattern, { cwd: root })).filter((name) => !NOT_DATA.test(name)).sort();
  enforceLimit(FILE_LIMITS.files, names.length, path);
  const files: DataFile[] = [];
  for (const name of names) {
    const found = await statIfThere(join(root, name));
    if (found?.isFile()) files.push(fileOf(join(root, name), name, found));
  }
  return files;
}

/** As {@link listFiles}, but throws if there are no files. */
export async function findFiles(path: string, baseDir = '.'): Promise<DataFile[]> {
  const files = await listFiles(path, baseDir);
  if (files.length > 0) return files;
  const full = resolve(baseDir, path);
  const near = relative('.', full);
  const shown = isAbsolute(path) || near.startsWith('..') ? full : near || '.';
  const problem = (await statIfThere(full))
    ? `The folder ${shown} has no data files`
    : `${WILDCARD.test(path) ? 'No file matches' : 'There is no file'} ${shown}`;
  throw new ScorelineError('FILE_NOT_FOUND', problem);
}
