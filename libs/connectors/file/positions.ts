import { createHash } from 'node:crypto';
import type { DataFile } from '../../formats/index.ts';
import type { Positions } from '../contract.ts';

/** Identifies the content that a position refers to. */
export interface Content {
  /** A hash of every byte, so a copy has the same digest. */
  readonly digest: string;
  readonly size: number;
  /** The file's {@link stampOf} when it was hashed. While that stays the same, the file is not hashed again. */
  readonly stamp: string;
}

/** How far a file has been read. Positions from the first release have no `content`. */
export type FilePosition =
  | { readonly finished: false; readonly rows: number; readonly content?: Content }
  | { readonly finished: true; readonly size: number; readonly content?: Content };

/** Changes with any write, even one that puts the modification time back. A copy or a chmod changes it too. */
export function stampOf({ path, size, modified, changed }: DataFile): string {
  return createHash('sha256').update([path, size, modified, changed].join()).digest('base64url').slice(0, 11);
}

/*
 * Each file has two stored entries:
 *
 *   <name>                    the rows read or, once the file is finished, -1 less its size
 *   /<digest>/<stamp>/<name>  its size
 *
 * No name starts with a slash. The first release stored only the first entry, and ignores the second.
 *
 * One more entry counts the rows of all files. It has the form of a second entry, so that earlier releases ignore it.
 */
const ALL_ROWS_KEY = '/rows/read/.';
const CONTENT_KEY = /^\/([^/]+)\/([^/]+)\/(.+)$/s;

export const allRowsIn = (stored: Positions): number => stored[ALL_ROWS_KEY] ?? 0;

/** By name, in the order read. */
export function parsePositions(stored: Positions): Map<string, FilePosition> {
  const contents = new Map<string, Content>();
  const counts: [name: string, count: number][] = [];
  for (const [key, value] of Object.entries(stored)) {
    const [, digest, stamp, name] = CONTENT_KEY.exec(key) ?? [];
    if (name === undefined) counts.push([key, value]);
    else contents.set(name, { digest, stamp, size: value });
  }
  // An object puts a name such as `7` before all its other keys, so the order is taken from the second entries.
  const ranks = new Map([...contents.keys()].map((name, rank) => [name, rank]));
  let rank = -1;
  for (const [name] of counts) {
    // A position with no second entry stays behind the one before it.
    if (!ranks.has(name)) ranks.set(name, rank);
    else if (!/^\d+$/.test(name)) rank = ranks.get(name) ?? rank;
  }
  counts.sort(([a], [b]) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
  return new Map(
    counts.map(([name, count]): [string, FilePosition] => {
      const content = contents.get(name);
      return [
        name,
        count < 0 ? { finished: true, size: -1 - count, content } : { finished: false, rows: count, content },
      ];
    }),
  );
}

export function storedPositions(positions: ReadonlyMap<string, FilePosition>, allRows: number): Positions {
  const entries: [string, number][] = [];
  for (const [name, position] of positions) {
    const { content } = position;
    entries.push([name, position.finished ? -1 - position.size : position.rows]);
    if (content) entries.push([`/${content.digest}/${content.stamp}/${name}`, content.size]);
  }
  if (allRows > 0) entries.push([ALL_ROWS_KEY, allRows]);
  return Object.fromEntries(entries);
}
