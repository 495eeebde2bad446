import { ScorelineError } from '../../core/index.ts';
import { openDelimited, openSheetTable } from '../csv/file-reader.ts';
import { openJson } from '../json/file-reader.ts';
import { damaged, firstOf, isGzip, readPieces, readRange } from '../shared/files/bytes.ts';
import type { FileContext, FileReader } from '../shared/files/contract.ts';
import { readText } from '../shared/files/encoding.ts';

const PARQUET = 'PAR1';
const AVRO = 'Obj\x01';
const ZIP = 'PK\x03\x04';
const COMPOUND_FILE = '\xd0\xcf\x11\xe0';

/** What people pass by mistake, by its first bytes, and what to do instead. */
const REFUSED: readonly [magic: string, advice: string][] = [
  ['\x28\xb5\x2f\xfd', 'is compressed with Zstandard. Decompress it, or use gzip.'],
  ['BZh91AY', 'is compressed with bzip2. Decompress it, or use gzip.'],
  ['\xfd7zXZ', 'is compressed with xz. Decompress it, or use gzip.'],
  ['ARROW1', 'is an Arrow file. Save it as Parquet.'],
  ['SQLite format', 'is a SQLite database. Export the table as CSV.'],
  ['%PDF-', 'is a PDF document, not a table.'],
  ['<!DOCTYPE', 'is a web page, not a table. Download the raw file.'],
  ['<?xml', 'is XML. Save it as CSV or JSON.'],
  ['version https://git-lfs', 'is a Git LFS pointer. Fetch the file itself with git lfs pull.'],
];

const NO_ROWS: FileReader = { empty: true, chunks: async function* () {}, count: async () => 0 };

function formatByMagic(head: string): 'avro' | 'parquet' | 'xlsx' | undefined {
  if (head.startsWith(AVRO)) return 'avro';
  if (head.startsWith(ZIP)) return 'xlsx';
  // A column may be named PAR1, but Parquet follows its magic bytes with a control byte.
  return head.startsWith(PARQUET) && head[4] < ' ' && head[4] > '\r' ? 'parquet' : undefined;
}

async function openWorkbook(context: FileContext): Promise<FileReader> {
  const { file } = context;
  if (isGzip(await readRange(file, 0, 2)))
    throw damaged(file, 'is a workbook or an archive inside gzip. Decompress it.');
  const sheet = await (await import('../excel/file-reader.ts')).openSheet(context);
  return sheet ? openSheetTable(context, sheet) : NO_ROWS;
}

/** The reader for a file's format, which is known by the option, else its first bytes, else its name. */
export async function openReader(context: FileContext): Promise<FileReader> {
  const { file, options } = context;
  const head = (await firstOf(readPieces(context)))?.bytes.toString('latin1', 0, 262) ?? '';
  if (head === '') return NO_ROWS;
  const refused = head.endsWith('ustar')
    ? 'is a tar archive. Unpack it.'
    : REFUSED.find(([magic]) => head.startsWith(magic))?.[1];
  if (refused) throw new ScorelineError('UNSUPPORTED', `${file.name} ${refused}`);

  if (head.startsWith(COMPOUND_FILE)) await (await import('../excel/file-reader.ts')).refuseCompoundFile(file);

  const marked = formatByMagic(head);
  // Any ZIP archive starts as a workbook does, so it is opened first, to see what it is.
  const workbook = marked === 'xlsx' ? await openWorkbook(context) : undefined;
  if (marked && options.format && options.format !== marked)
    throw damaged(file, `is ${marked}, not ${options.format}. Leave out format (--format).`);
  if (workbook) return workbook;
  if (options.format === 'xlsx') throw damaged(file, 'is not an Excel workbook. Leave out format (--format).');
  const extension = /\.(\w+)(?:\.gz)?$/.exec(file.name.toLowerCase())?.[1];
  const format = options.format ?? marked ?? extension;

  if (format === 'parquet') {
    if (isGzip(await readRange(file, 0, 2))) throw damaged(file, 'is Parquet inside gzip. Decompress it.');
    return (await import('../parquet/file-reader.ts')).openParquet(context);
  }
  if (format === 'avro') return (await import('../avro/file-reader.ts')).openAvro(context);
  const text = await firstOf(readText(context));
  const start = text?.bytes.toString('utf8', 0, 4096) ?? '';
  if (!text || (text.last && text.bytes.length <= 4096 && start.trim() === '')) return NO_ROWS;
  const looksLikeJson = /^\s*(\[\s*)?\{\s*["}]|^\s*\[\s*\]\s*$/.test(start);
  const isJson = ['json', 'jsonl', 'ndjson'].includes(format ?? '') || (!options.format && looksLikeJson);
  return isJson ? openJson(context, start) : openDelimited(context, text);
}
