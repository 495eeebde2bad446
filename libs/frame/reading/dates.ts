import type { DateOrder } from '../conventions.ts';
import { parseTimestamp } from '../scalars.ts';
import { ambiguous, type Refusal, wrongType } from './refusal.ts';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)/;
const DOTTED = /^(\d\d?)\.(\d\d?)\.(\d{4})(?!\d)/;
const YEAR_LAST = /^(\d\d?)(?:\/(\d\d?)\/(\d{4}|\d\d)|-(\d\d?)-(\d{4}))(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)[ -]([a-z]{3,9})\.?,?[ -](\d{4}|\d\d)(?![\d:])/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})(?!\d)/i;
const TIME = /^(?:T|,? +)(\d\d?)(:\d\d(?::\d\d(?:\.\d{1,9})?)?) ?([ap]m)?(.*)$/i;

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +/i;
/** As C's `ctime` and Java's `Date` write a time, with the year last. */
const YEAR_AFTER_TIME = /^([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d(?: UTC| GMT)?) (\d{4})$/i;
/** The name of a zone after its offset, as Java, JavaScript and Go write it. */
const ZONE_NAME = /(?<=Z|[+-]\d\d:?\d\d)(?:\[[\w/+:-]+\]| \([\w ]+\)| [A-Z]{3,5})$/;
const BASIC_ISO = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/;

const LONGEST_DATE = 80;
/** Two-digit years below this are in the 2000s, as in POSIX. */
const CENTURY_PIVOT = 69;

function monthNumber(name: string): string {
  return String(MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1);
}

/** The date at the start of the text, and how long it is there. */
function leadingDate(
  text: string,
  order: DateOrder | undefined,
): [year: string, month: string, day: string, length: number] | undefined {
  let match = YEAR_FIRST.exec(text);
  if (match) return [match[1], match[3], match[4], match[0].length];
  match = DOTTED.exec(text);
  if (match) return [match[3], match[2], match[1], match[0].length];
  match = YEAR_LAST.exec(text);
  if (match && order) {
    const [first, second, year] = [match[1], match[2] ?? match[4], match[3] ?? match[5]];
    return order === 'dmy' ? [year, second, first, match[0].length] : [year, first, second, match[0].length];
  }
  match = DAY_THEN_NAME.exec(text);
  if (match) return [match[3], monthNumber(match[2]), match[1], match[0].length];
  match = NAME_THEN_DAY.exec(text);
  return match ? [match[3], monthNumber(match[1]), match[2], match[0].length] : undefined;
}

/** Rewrites what languages' own formatters print into the forms that `leadingDate` and TIME know. */
function usualForm(text: string): string {
  return text
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(WEEKDAY, '')
    .replace(YEAR_AFTER_TIME, '$1 $2 $4 $3')
    .replace(BASIC_ISO, '$1-$2-$3T$4:$5:$6')
    .replace(ZONE_NAME, '')
    .replace(/(?<=:\d\d),(?=\d)/, '.')
    .replace(/ (?:GMT|UTC)(?=[+-]\d\d:?\d\d$)/, '')
    .replace(/(?: GMT|(?<=\d)z)$/, 'Z');
}

/** A date, with or without a time, in milliseconds. `order` matters only for forms such as 01/02/2024. */
export function parseDate(text: string, order: DateOrder | undefined): number | undefined {
  if (text.length > LONGEST_DATE) return undefined;
  const time = parseUsual(text, order);
  return time !== undefined || !/\d{4}/.test(text) ? time : parseUsual(usualForm(text), order);
}

function parseUsual(text: string, order: DateOrder | undefined): number | undefined {
  const found = leadingDate(text, order);
  if (!found) return undefined;
  const [year, month, day, length] = found;
  const century = year.length === 4 ? '' : Number(year) < CENTURY_PIVOT ? '20' : '19';
  const date = `${century}${year}-${month}-${day}`;
  if (length === text.length) return parseTimestamp(date);

  const time = TIME.exec(text.slice(length));
  if (!time) return undefined;
  const [, hours, rest, half, zone] = time;
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : hours;
  return parseTimestamp(`${date}T${hour}${rest}${zone}`);
}

/** Trimmed text in milliseconds. Undefined if it is a date in neither order. */
export function readDate(text: string, order: DateOrder | undefined): number | Refusal | undefined {
  const settled = parseTimestamp(text) ?? parseDate(text, order);
  if (settled !== undefined) return settled;
  const [dayFirst, monthFirst] = [parseDate(text, 'dmy'), parseDate(text, 'mdy')];
  const either = dayFirst ?? monthFirst;
  if (either === undefined) return undefined;
  if (order) {
    // Reading it would hide that the same producer's 01/02/2024 is read as another day.
    const [first, other] = order === 'dmy' ? ['day', 'mdy'] : ['month', 'dmy'];
    return wrongType(`but must be a date with the ${first} first. If the records differ, set dateOrder to ${other}`);
  }
  if ((monthFirst ?? either) === either) return either;
  return ambiguous(
    'in which the day or the month may come first. Write it as 2024-01-31, or set dateOrder to dmy or mdy',
  );
}
