import { quote, ScorelineError } from '../../../core/index.ts';
import type { FileContext } from './contract.ts';

const WESTERN = 'windows-1252';
const COMMON = [WESTERN, 'windows-1251', 'gbk', 'shift_jis', 'euc-kr'];

/** The Windows code page that extends each character set, since that is what spreadsheets write. */
const WINDOWS_FORM = new Map([
  ['iso-8859-1', WESTERN],
  ['iso-8859-2', 'windows-1250'],
  ['iso-8859-7', 'windows-1253'],
  ['iso-8859-8', 'windows-1255'],
  ['iso-8859-9', 'windows-1254'],
]);

/** Fewer bytes than this cannot tell one script from another. */
const ENOUGH_BYTES = 40;
const ENOUGH_CONFIDENCE = 30;

/** Accents stand among plain letters. In other scripts nearly every byte of a word is outside ASCII. */
const OTHER_SCRIPT = /[\x80-\xff]{4}|(?:[\x81-\x9f][@-~\x80-\xff]){2}/;
/** Signs that never stand inside a Western word, but are letters in Central Europe. */
const SIGN_IN_WORD = /[\x81\x8d\x8f\x90\x9d]|[a-z][\xa3\xa5\xb3\xb9\xbe\xbf][a-z]/;

/** Detects the code page of text that is not UTF-8, and warns of the choice. Throws if the text is ambiguous. */
export async function detectCodePage({ file, warn }: FileContext, bytes: Buffer): Promise<string> {
  const cells = bytes.toString('latin1').split(/[,;\t"\r\n]+/);
  const nonAscii = [...new Set(cells.filter((cell) => /[\x80-\xff]/.test(cell)))].slice(0, 2000);
  const unusual = nonAscii.filter((cell) => OTHER_SCRIPT.test(cell) || SIGN_IN_WORD.test(cell));
  const encoding = unusual.length <= nonAscii.length / 50 ? WESTERN : await byLetterFrequency(nonAscii);

  const { default: iconv } = await import('iconv-lite');
  const example = Buffer.from((unusual[0] ?? nonAscii[0]).slice(0, 40), 'latin1');
  const shown = (candidate: string): string => quote(iconv.decode(example, candidate));
  if (encoding === undefined || !iconv.encodingExists(encoding)) {
    const decodings = COMMON.map((candidate) => `${shown(candidate)} in ${candidate}`).join(', ');
    throw new ScorelineError(
      'AMBIGUOUS_FILE',
      `${file.name} is not UTF-8, and its code page is unclear. One value is ${decodings}. Set encoding (--encoding).`,
    );
  }
  warn(
    `${file.name} is not UTF-8. It is read as ${encoding}, which gives ${shown(encoding)}. If that is wrong, set encoding (--encoding).`,
  );
  return encoding;
}

async function byLetterFrequency(cells: readonly string[]): Promise<string | undefined> {
  const sample = Buffer.from(` ${cells.join(' ')} `, 'latin1').subarray(0, 1 << 16);
  if (sample.filter((byte) => byte > 0x7f).length < ENOUGH_BYTES) return undefined;
  const { analyse } = await import('chardet');
  const ranked = analyse(sample).map(({ name, confidence }) => {
    return { name: WINDOWS_FORM.get(name.toLowerCase()) ?? name.toLowerCase(), confidence };
  });
  const [best] = ranked;
  const runnerUp = ranked.find(({ name }) => name !== best.name)?.confidence ?? 0;
  return best && best.confidence >= Math.max(ENOUGH_CONFIDENCE, runnerUp * 1.5) ? best.name : undefined;
}
