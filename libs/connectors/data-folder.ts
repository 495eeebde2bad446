import { lstat, readdir, realpath } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { quote, ScorelineError } from '../core/index.ts';

const WILDCARD = /[*?[(!]/;

/** Where data sets live unless --data-dir says otherwise: beside the models, if those are in a folder. */
export function defaultDataDir(registry: string): string {
  return join(registry.includes('://') ? '.scoreline' : registry, 'data');
}

/**
 * Refuses a file, folder or glob, given relative to the data folder, that could reach outside it. The path need not
 * exist yet. Links are judged as they are now: nothing that arrives over HTTP can make one later.
 */
export async function confine(dataDir: string, path: string): Promise<void> {
  const refuse = (reason: string): never => {
    throw new ScorelineError('FORBIDDEN', `The path ${quote(path)} ${reason}. Name a file inside the data folder.`);
  };
  const segments = path.split('/');
  if (isAbsolute(path) || segments.includes('..')) refuse('leaves the data folder');
  // Braces and escapes could spell ".." in pieces.
  if (/[{}\\\0]/.test(path)) refuse('has a brace or a backslash');

  const root = await realpath(dataDir);
  const visited = new Set<string>();
  const follow = async (link: string): Promise<string> => {
    const target = await realpath(link).catch(() => undefined);
    const way = target === undefined ? '..' : relative(root, target);
    if (target === undefined || way.split(sep)[0] === '..' || isAbsolute(way))
      return refuse(`reaches the link ${quote(relative(root, link))}, which leaves the data folder`);
    return target;
  };
  const inspect = async (folder: string): Promise<void> => {
    if (visited.has(folder)) return;
    visited.add(folder);
    for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
      if (entry.isSymbolicLink()) await inspect(await follow(join(folder, entry.name)));
      else if (entry.isDirectory()) await inspect(join(folder, entry.name));
    }
  };

  let current = root;
  for (const segment of segments) {
    if (WILDCARD.test(segment)) break;
    const next = join(current, segment);
    const stats = await lstat(next).catch(() => undefined);
    if (!stats) return;
    current = stats.isSymbolicLink() ? await follow(next) : next;
  }
  await inspect(current);
}

/** A spec's `data`, or one of its sources or sinks. */
export interface SpecEnd {
  readonly type?: string;
  readonly path?: string;
  readonly schemaFile?: string;
}

/** Holds a spec that arrived over HTTP to the data folder and the service's own brokers. */
export async function confineEnds(dataDir: string, ends: Readonly<Record<string, object | undefined>>): Promise<void> {
  for (const [key, end] of Object.entries(ends)) {
    const { type, path, schemaFile }: SpecEnd = end ?? {};
    if (type === 'socket' || type === 'module') {
      const act = type === 'socket' ? 'open a socket' : 'load a module';
      throw new ScorelineError(
        'FORBIDDEN',
        `${key}: a spec sent over HTTP may not ${act}. Run it from a file instead.`,
      );
    }
    for (const file of [path, schemaFile]) if (file !== undefined) await confine(dataDir, file);
  }
}
