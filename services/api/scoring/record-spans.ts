import type { ByteSlices } from '../../../libs/frame/index.ts';

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = Buffer.from('"\\,:{}[]');

/**
 * Where each item of the list under `key` lies in a body that is known to be valid JSON, with `count` of them. Records are then
 * decoded from their own bytes, as a stream's are, so a number that `JSON.parse` would round keeps its digits.
 */
export function recordSpans(bytes: Buffer, count: number, key = 'records'): ByteSlices {
  const starts = new Int32Array(count);
  const ends = new Int32Array(count);
  let depth = 0;
  let text = 0;
  let inside = false;
  let row = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      text = at++;
      while (bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
    } else if (byte === COLON && depth === 1) {
      // Of a repeated key the last one counts, as for JSON.parse.
      inside = JSON.parse(bytes.toString('utf8', text, at)) === key;
      row = 0;
    } else if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
      if (++depth === 2 && inside) starts[0] = at + 1;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) {
      if (depth-- === 2 && inside) ends[row] = at;
    } else if (byte === COMMA && depth === 2 && inside) {
      ends[row++] = at;
      starts[row] = at + 1;
    }
  }
  return { bytes, starts, ends };
}
