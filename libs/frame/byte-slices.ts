/** Many byte strings in one buffer, so that a batch costs three allocations and not one per record. */
export interface ByteSlices {
  readonly bytes: Buffer;
  /** Where each string starts, or -1 for null. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

export function sliceAt(slices: ByteSlices, row: number): Buffer | null {
  return slices.starts[row] < 0 ? null : slices.bytes.subarray(slices.starts[row], slices.ends[row]);
}

export function slicesOf(items: readonly (Uint8Array | string | null)[]): ByteSlices {
  const buffers = items.map((item) => (typeof item === 'string' ? Buffer.from(item) : item));
  const starts = new Int32Array(items.length).fill(-1);
  const ends = new Int32Array(items.length).fill(-1);
  let offset = 0;
  for (const [row, buffer] of buffers.entries()) {
    if (buffer === null) continue;
    starts[row] = offset;
    offset += buffer.length;
    ends[row] = offset;
  }
  return { bytes: Buffer.concat(buffers.filter((buffer) => buffer !== null)), starts, ends };
}
