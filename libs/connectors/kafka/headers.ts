import type { RecordHeaders } from '../../formats/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { headersAt } from '../../kafka/index.ts';

/** Finds a header in every record of a batch. Nothing is parsed unless a decoder asks for a name that occurs. */
export function headerFinder(headers: ByteSlices): RecordHeaders {
  return (name) => {
    const { bytes } = headers;
    if (!bytes.includes(name)) return undefined;
    const starts = new Int32Array(headers.starts.length).fill(-1);
    const ends = starts.slice();
    for (let row = 0; row < starts.length; row++) {
      const value = headersAt(headers, row).findLast(([own]) => own === name)?.[1];
      if (!value) continue;
      starts[row] = value.byteOffset - bytes.byteOffset;
      ends[row] = starts[row] + value.length;
    }
    return { bytes, starts, ends };
  };
}
