import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateRawSync, gzipSync } from 'node:zlib';
import * as zstd from '@bokuweb/zstd-wasm';
import snappy from 'snappyjs';
import { ROOT } from '../../deploy/local/index.ts';
import type { Random } from '../../libs/core/index.ts';
import { openData, readData } from '../../libs/formats/index.ts';
import { toRows, Verdicts } from '../../libs/frame/index.ts';
import { partsOf, rowsXml, SHEET_PART, sheetXml } from '../libs/formats/excel/workbooks.ts';
import { zipOf } from '../support/zip.ts';
import { mutateBytes, mutateText, pick } from './mutate.ts';
import { AVRO_SCHEMA, avroFile, avroRecords, contentsIn, EVENTS, FIELD_LISTS, FIXTURES } from './seeds.ts';
import { type FuzzTarget, throwInternal } from './target.ts';

/** Reads a file whole, as training does, or in batches, as a stream does. */
async function readFile(path: string, random: Random): Promise<void> {
  const fields = pick(FIELD_LISTS, random);
  if (random.below(3) === 0) {
    await readData({ path, mode: 'permissive' }, { fields });
    return;
  }
  for await (const batch of (await openData({ path })).batches({ maxRows: 25, skipRows: random.below(2) })) {
    const verdicts = new Verdicts(batch.length);
    toRows(await batch.decode(fields, verdicts));
    throwInternal(verdicts);
    for (const [row] of verdicts.failures()) batch.original(row);
  }
}

type Generate = (random: Random) => string | Uint8Array;

const fileTarget = (name: string, cases: number, prepare: () => Generate | Promise<Generate>): FuzzTarget => ({
  cases,
  async prepare(folder) {
    const generate = await prepare();
    return (random) => {
      writeFileSync(join(folder, name), generate(random));
      return readFile(join(folder, name), random);
    };
  },
});

/** Damages the text, or its bytes in some encoding, or the gzip around them. */
function damagedText(seeds: string[], words: string[]): Generate {
  const encodings = [
    (text: string) => Buffer.from(text),
    (text: string) => Buffer.from(text, 'latin1'),
    (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text: string) => gzipSync(text),
  ];
  return (random) => {
    const [seed, encode] = [pick(seeds, random), pick(encodings, random)];
    return random.below(3) ? encode(mutateText(seed, random, words)) : mutateBytes(encode(seed), random);
  };
}

const CSV = [
  'id,size,name,flag,day,time\n1,2.5,"a ""b""\nc",true,2024-01-31,2024-01-31T10:00:00Z\n2,,é,false,2024-02-01,\n',
  'Sales report\n\nid;size;day;price\r\n1;1.234,5;31.01.2024;12 %\r\n2;7,25;01.02.2024;3 €\r\n',
  "sep=|\nid|name|time\n1|'it\\'s'|1/31/2024 3:04 PM\n2|NA|2/1/2024 11:00 AM\n",
  '# note\n1\t-2e3\tx\n2\t9007199254740993\ty\n3\tNaN\tz\n',
  '  1   2.0  a\n  2   3.5  b\n 10  -1.0  c\n',
];

const AVRO_CODECS = {
  null: (block: Buffer) => block,
  deflate: (block: Buffer) => deflateRawSync(block),
  zstandard: (block: Buffer) => zstd.compress(block, 3),
  snappy(block: Buffer) {
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32BE(crc32(block));
    return Buffer.concat([snappy.compress(block), checksum]);
  },
};

export const targets = {
  'Parquet files': fileTarget('data.parquet', 150, () => {
    const seeds = contentsIn(FIXTURES, /^(flat|typed|nested).*\.parquet$/);
    return (random) => {
      const seed = pick(seeds, random);
      const footerStart = seed.length - 8 - seed.readUInt32LE(seed.length - 8);
      const [pages, footer] = [seed.subarray(0, footerStart), seed.subarray(footerStart, -8)];
      if (random.below(8) === 0) return mutateBytes(seed, random);
      // The offsets and the footer's length stay true, so that the damage itself is reached.
      if (random.below(3))
        return Buffer.concat([Buffer.concat([mutateBytes(pages, random)], footerStart), seed.subarray(footerStart)]);
      const mutated = mutateBytes(footer, random);
      return Buffer.concat([pages, mutated, Buffer.from(Uint32Array.of(mutated.length).buffer), seed.subarray(-4)]);
    };
  }),

  'Excel workbooks': fileTarget('data.xlsx', 60, () => {
    const seeds = contentsIn(join(ROOT, 'test/libs/formats/excel/fixtures'), /./);
    const rows = `${rowsXml([
      ['id', 'size', 'name', 'flag', 'time'],
      [1, 2.5, 'a', true, new Date(0)],
    ])}<row r="4"><c r="B4"><f>SUM(B2:B3)</f><v>2.5</v></c><c t="s"><v>0</v></c><c s="1" t="d"><v>2024-01-31</v></c></row>`;
    const parts = partsOf(sheetXml(rows, '<mergeCell ref="A2:A4"/>'), '<si><r><t>a_x000D_&#233;</t></r></si>');
    const words = ['1e308', 'XFD1048576', '&#x110000;', '<![CDATA[', '<!--', 't="e"', 's="2"', '[h]', '../'];
    return (random) => {
      if (random.below(5) === 0) return mutateBytes(pick(seeds, random), random);
      // The checksums stay true, so that the damage itself is reached.
      const name = random.below(2) ? SHEET_PART : pick(Object.keys(parts), random);
      return zipOf({ ...parts, [name]: mutateText(parts[name], random, words) });
    };
  }),

  'Avro files': fileTarget('data.avro', 60, async () => {
    await zstd.init();
    const block = Buffer.concat(avroRecords());
    return (random) => {
      const [codec, compress] = pick(Object.entries(AVRO_CODECS), random);
      const layer = random.below(3);
      const damage = (bytes: Uint8Array, own: number) =>
        own === layer ? mutateBytes(bytes, random) : Buffer.from(bytes);
      const stored = [compress(block), damage(compress(damage(block, 0)), 1)];
      return damage(
        avroFile(
          AVRO_SCHEMA,
          codec,
          stored.map((bytes) => [EVENTS.length, bytes]),
        ),
        2,
      );
    };
  }),

  'CSV files': fileTarget('data.csv', 80, () => {
    const penguins = readFileSync(join(ROOT, 'examples/penguins.csv'), 'utf8').slice(0, 600);
    return damagedText(
      [...CSV, penguins],
      ['""', 'NULL', '1,000', '$5', '13/13/13', '0000-00-00', '24:60', '+25:00', 'Jan'],
    );
  }),

  'JSON files': fileTarget('data.json', 50, () => {
    const lines = EVENTS.map((record) => JSON.stringify(record)).join('\n');
    const seeds = [lines, JSON.stringify(EVENTS), JSON.stringify(EVENTS.slice(2, 4), null, 2)];
    return damagedText(seeds, ['true', '\\u12', '\\ud83d', '{}', '[]', 'Infinity']);
  }),
};
