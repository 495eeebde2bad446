/* A file source's positions as the offsets of a log. */
import type { Positions } from '../contract.ts';
import type { Offsets } from '../log.ts';
import { allRowsIn, parsePositions } from './positions.ts';

/** The offset of a file that was read to its end, whose number of rows is not stored. Otherwise it is the rows read. */
export const FINISHED = Number.MAX_SAFE_INTEGER;

/**
 * An origin that counts the rows of all files. A file that some offsets lack may be forgotten, or may be still to come.
 * Without this, a snapshot that is a file ahead of the checkpoint would seem to be at it, and that file would count twice.
 */
export const ALL_FILES = '*';

export interface FileOrigin {
  readonly name: string;
  /** Empty for a position from the first release, until its file has been hashed. */
  readonly digest: string;
}

/** An origin names the content too, so a file that is replaced under its name is a new origin. */
export function originOf({ name, digest }: FileOrigin): string {
  return `${name}#${digest}`;
}

export function parseOrigin(origin: string): FileOrigin {
  const at = origin.lastIndexOf('#');
  return { name: origin.slice(0, at), digest: origin.slice(at + 1) };
}

const converted = new WeakMap<Positions, Offsets>();

/** The origins are in the order read, and a replay relies on that. */
export function offsetsOf(positions: Positions): Offsets {
  const offsets =
    converted.get(positions) ??
    Object.fromEntries([
      [ALL_FILES, { offset: allRowsIn(positions) }],
      ...[...parsePositions(positions)].map(([name, position]) => [
        originOf({ name, digest: position.content?.digest ?? '' }),
        { offset: position.finished ? FINISHED : position.rows },
      ]),
    ]);
  converted.set(positions, offsets);
  return offsets;
}
