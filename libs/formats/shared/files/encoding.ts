import { isAscii, isUtf8 } from 'node:buffer';
import { quote, ScorelineError } from '../../../core/index.ts';
import { damaged, type Piece, readPieces } from './bytes.ts';
import { detectCodePage } from './code-pages.ts';
import type { FileContext } from './contract.ts';

const UTF8 = 'utf-8';

/** Byte-order marks, the longer first: UTF-32's begins with UTF-16's. */
const MARKS: readonly [mark: Buffer, encoding: string][] = [
  [Buffer.of(0xff, 0xfe, 0, 0), 'utf-32le'],
  [Buffer.of(0, 0, 0xfe, 0xff), 'utf-32be'],
  [Buffer.of(0xef, 0xbb, 0xbf), UTF8],
  [Buffer.of(0xff, 0xfe), 'utf-16le'],
  [Buffer.of(0xfe, 0xff), 'utf-16be'],
];

/** Detects UTF-16 with no byte-order mark, by the zero byte in each digit and separator. Other text has few zeros. */
function encodingByZeros({ file }: FileContext, bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  let controls = 0;
  for (const [at, byte] of head.entries()) {
    if (byte === 0) zeros[at % 2]++;
    else if (byte < 9 || (byte > 13 && byte < 27)) controls++;
  }
  if (zeros[1] > head.length / 8 && zeros[0] < zeros[1] / 8) return 'utf-16le';
  if (zeros[0] > head.length / 8 && zeros[1] < zeros[0] / 8) return 'utf-16be';
  if (controls + zeros[0] + zeros[1] > 8 + head.length / 20 && !isAscii(head) && !isUtf8(head))
    throw damaged(file, 'is not text, Parquet, Avro or an Excel workbook');
  return undefined;
}

/** UTF-8 with a stray byte here and there is still UTF-8: the rows that hold those bytes are malformed. */
function isMostlyUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes)) return true;
  // The piece may end inside a character.
  const text = new TextDecoder().decode(bytes, { stream: true });
  const strays = text.match(/\ufffd/g)?.length ?? 0;
  return (text.match(/[^\p{ASCII}\ufffd]/gu)?.length ?? 0) >= 2 * strays;
}

type Transcoder = (bytes: Buffer, last: boolean) => Buffer;

async function transcoderFor(encoding: string): Promise<Transcoder> {
  if (/^utf-?8(-sig|-bom)?$/i.test(encoding)) return (bytes) => bytes;
  const { default: iconv } = await import('iconv-lite');
  const problem = `There is no encoding ${quote(encoding)}. Give one such as utf-8, utf-16le, windows-1252 or gbk.`;
  if (!iconv.encodingExists(encoding)) throw new ScorelineError('BAD_USAGE', problem);
  const decoder = iconv.getDecoder(encoding);
  let held = '';
  return (bytes, last) => {
    const text = held + decoder.write(bytes) + (last ? (decoder.end() ?? '') : '');
    held = !last && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    return Buffer.from(held ? text.slice(0, -1) : text);
  };
}

/**
 * A file's content as UTF-8. ASCII reads the same in UTF-8 and in every code page, so the choice between them waits for
 * the first piece that holds anything else, however far into the file that is.
 */
export async function* readText(context: FileContext): AsyncGenerator<Piece> {
  let transcode: Transcoder | undefined;
  let first = true;
  for await (const piece of readPieces(context)) {
    let { bytes } = piece;
    let encoding: string | undefined;
    if (first) {
      const marked = MARKS.find(([mark]) => mark.equals(bytes.subarray(0, mark.length)));
      bytes = bytes.subarray(marked?.[0].length);
      encoding = marked?.[1] ?? context.options.encoding ?? encodingByZeros(context, bytes);
      first = false;
    }
    if (!transcode && !encoding && !isAscii(bytes))
      encoding = isMostlyUtf8(bytes) ? UTF8 : await detectCodePage(context, bytes);
    if (encoding) transcode = await transcoderFor(encoding);
    yield { ...piece, bytes: transcode ? transcode(bytes, piece.last) : bytes };
  }
}
