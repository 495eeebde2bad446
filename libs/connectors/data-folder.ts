import { lstat, readdir, realpath } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { quote, ScorelineError } from '../core/index.ts';
import type { Configured } from './catalogue.ts';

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

/** Holds the sources and sinks of a spec that arrived over HTTP, by their keys, to the data folder and the service's own servers. */
export async function confineConnectors(
  dataDir: string,
  connectors: Readonly<Record<string, Configured | undefined>>,
): Promise<void> {
  for (const [key, configured] of Object.entries(connectors)) {
    const access = configured?.connector.access(configured.spec) ?? { files: [] };
    if ('forbidden' in access)
      throw new ScorelineError(
        'FORBIDDEN',
        `${key}: a spec sent over HTTP may not ${access.forbidden}. Run it from a file instead.`,
      );
    for (const file of access.files) if (file !== undefined) await confine(dataDir, file);
  }
}
