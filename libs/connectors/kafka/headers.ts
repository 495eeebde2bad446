import { type RecordHeaders, SCHEMA_ID_HEADERS } from '../../formats/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { encodeHeader, HeaderWriter, headersAt } from '../../kafka/index.ts';

/** False if no record has the header. The buffer holds the values too, so it is searched only if some record has headers. */
function mayHave({ bytes, starts, ends }: ByteSlices, name: string): boolean {
  let row = 0;
  while (row < starts.length && ends[row] - starts[row] <= name.length) row++;
  return row < starts.length && bytes.includes(name);
}

/** Finds a header in every record of a batch. Nothing is parsed unless a decoder asks for a name that occurs. */
export function headerFinder(headers: ByteSlices): RecordHeaders {
  return (name) => {
    const { bytes } = headers;
    if (!mayHave(headers, name)) return undefined;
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

/**
 * The headers that results inherit. They leave out the one that names the input's schema, since Confluent's deserializers
 * would read the result in that schema. The key is passed on as it is, so its header stays.
 */
export function inheritedHeaders(headers: ByteSlices): ByteSlices {
  const stale = SCHEMA_ID_HEADERS.value;
  if (!mayHave(headers, stale)) return headers;
  const writer = new HeaderWriter(headers.starts.length);
  for (let row = 0; row < headers.starts.length; row++) {
    const kept = headersAt(headers, row).filter(([name]) => name !== stale);
    writer.beginRow(kept.length);
    for (const [name, value] of kept) writer.append(encodeHeader(name, value));
  }
  return writer.finish();
}
