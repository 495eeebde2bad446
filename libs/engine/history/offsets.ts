import type { Offset, Offsets } from '../../connectors/index.ts';

/** A source that cannot tell its data's identity gives none, and is taken at its word. */
const isSameData = (a: Offset, b: Offset): boolean => !a.identity || !b.identity || a.identity === b.identity;

/** Whether reading on from `from` can lead to `to`. An origin that `to` lacks, such as a file that is gone, says nothing. */
export function leadsTo(from: Offsets, to: Offsets): boolean {
  return Object.entries(from).every(
    ([origin, own]) => !Object.hasOwn(to, origin) || (isSameData(own, to[origin]) && own.offset <= to[origin].offset),
  );
}

/** Whether there are records to read between the two, given that one leads to the other. */
export function isBehind(from: Offsets, to: Offsets): boolean {
  return Object.entries(to).some(
    ([origin, { offset }]) => offset > (Object.hasOwn(from, origin) ? from[origin].offset : 0),
  );
}
