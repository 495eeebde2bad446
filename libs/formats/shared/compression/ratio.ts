/** Refuses a stated length that a block of this size cannot expand to, before room is made for the output. */
export function requireRatio(block: Uint8Array, length: number, maxRatio: number): void {
  if (!(length <= block.length * maxRatio)) throw new Error(`${block.length} bytes cannot expand to ${length}`);
}
