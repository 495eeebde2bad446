import { crc32 } from 'node:zlib';

/** A zip with no compression, and with any names: real zip tools refuse to write the bad ones. */
export function zipOf(files: Record<string, string | Buffer>): Buffer {
  const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);
  const shorts = (...values: number[]) => Buffer.from(Uint16Array.from(values).buffer);
  let body = Buffer.alloc(0);
  let index = Buffer.alloc(0);
  for (const [path, content] of Object.entries(files)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const header = [shorts(20, 0, 0, 0, 0), words(crc32(data), data.length, data.length), shorts(name.length, 0)];
    index = Buffer.concat([
      index,
      words(0x02014b50),
      shorts(20),
      ...header,
      shorts(0, 0, 0),
      words(0, body.length),
      name,
    ]);
    body = Buffer.concat([body, words(0x04034b50), ...header, name, data]);
  }
  const { length: count } = Object.keys(files);
  return Buffer.concat([
    body,
    index,
    words(0x06054b50),
    shorts(0, 0, count, count),
    words(index.length, body.length),
    shorts(0),
  ]);
}
