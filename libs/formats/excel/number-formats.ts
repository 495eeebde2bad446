import { getFormatDateInfo } from 'numfmt';
import { enforceLimit } from '../../core/index.ts';
import { DAY_MS } from '../../frame/index.ts';
import type { Archive } from './archive.ts';
import { WORKBOOK_LIMITS } from './limits.ts';
import { unescapeXml } from './xml.ts';

/** What a cell's format says its number is. `digits` is a code that is shown with leading zeros, such as a postcode. */
export type NumberFormat = 'number' | 'date' | 'timestamp' | 'time' | 'duration' | { readonly digits: number };

/** The formats that a workbook refers to by number alone. Those from 27 to 36 and from 50 on are East Asian and Thai. */
const BUILT_IN: readonly [first: number, last: number, NumberFormat][] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [27, 31, 'date'],
  [32, 35, 'time'],
  [36, 36, 'date'],
  [45, 45, 'time'],
  [46, 46, 'duration'],
  [47, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'time'],
  [77, 77, 'timestamp'],
  [78, 78, 'time'],
  [79, 79, 'duration'],
  [80, 80, 'time'],
  [81, 81, 'date'],
];

/** As in Excel. */
const LONGEST_CODE = 255;
const HOUR_MS = 3_600_000;
/** The serial number of 1 January 1970 in each date system. */
const SERIAL_OF_1970 = { 1900: 25_569, 1904: 24_107 } as const;
/** Excel counts a 29 February 1900, which never was. */
const FALSE_LEAP_DAY = 60;
const [FIRST_TIME, END_OF_TIME] = [Date.parse('0001-01-01T00:00:00Z'), Date.parse('+010000-01-01T00:00:00Z')];

export type DateSystem = keyof typeof SERIAL_OF_1970;

function formatOfCode(code: string): NumberFormat {
  if (code.length > LONGEST_CODE) return 'number';
  if (/^0{2,}$/.test(code)) return { digits: code.length };
  const { type, year, day, hours, minutes, seconds } = getFormatDateInfo(code);
  if (type === 'none') return 'number';
  if (/\[(?:h+|m+|s+)\]/i.test(code)) return 'duration';
  if (!hours && !minutes && !seconds) return 'date';
  return year || day ? 'timestamp' : 'time';
}

/** The format of each cell style. */
export async function readFormats(archive: Archive, part: string, place: string): Promise<NumberFormat[]> {
  const codes = new Map<number, string>();
  const ids: number[] = [];
  let list = '';
  await archive.visit(part, {
    open(name, attributes) {
      // The same elements also occur in other lists, for named styles and conditional formats.
      if (name === 'numFmts' || name === 'cellXfs') list = name;
      else if (name === 'xf' && list === 'cellXfs') ids.push(Number(attributes().numFmtId ?? 0));
      else if (name === 'numFmt' && list === 'numFmts')
        codes.set(Number(attributes().numFmtId), unescapeXml(attributes().formatCode ?? ''));
      enforceLimit(WORKBOOK_LIMITS.styles, ids.length, place);
      enforceLimit(WORKBOOK_LIMITS.numberFormats, codes.size, place);
    },
    close(name) {
      if (name === list) list = '';
    },
  });
  const own = new Map([...codes].map(([id, code]) => [id, formatOfCode(code)]));
  return ids.map((id) => own.get(id) ?? BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? 'number');
}

/** Hours, minutes and seconds. The hours may pass 23. */
function clockText(days: number): string {
  const time = Math.round(Math.abs(days) * DAY_MS);
  const hours = String(Math.floor(time / HOUR_MS)).padStart(2, '0');
  return `${days < 0 ? '-' : ''}${hours}${new Date(time % HOUR_MS).toISOString().slice(13, -1).replace('.000', '')}`;
}

/** The text of a number that stands for something else, such as a date. Undefined if it is only a number. */
export function formattedText(value: number, format: NumberFormat, system: DateSystem): string | undefined {
  if (format === 'number') return undefined;
  if (typeof format === 'object')
    return Number.isSafeInteger(value) && value >= 0 ? String(value).padStart(format.digits, '0') : undefined;

  const leap = system === 1900 && value >= 1 && value < FALSE_LEAP_DAY ? 1 : 0;
  // A fraction of a day is seldom exact, so 10:10 would be cut to 10:09:59.999.
  const time = Math.round((value + leap - SERIAL_OF_1970[system]) * DAY_MS);
  if (!(time >= FIRST_TIME && time < END_OF_TIME)) return undefined;
  if (format === 'duration' || (format === 'time' && value < 1)) return clockText(value);
  const text = new Date(time).toISOString();
  return format === 'date' && time % DAY_MS === 0 ? text.slice(0, 10) : text.slice(0, -1).replace('.000', '');
}
