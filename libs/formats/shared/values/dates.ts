import { parseTimestamp } from '../../../frame/index.ts';

export type DateOrder = 'dmy' | 'mdy';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)/;
const DOTTED = /^(\d\d?)\.(\d\d?)\.(\d{4})(?!\d)/;
const YEAR_LAST = /^(\d\d?)(?:\/(\d\d?)\/(\d{4}|\d\d)|-(\d\d?)-(\d{4}))(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)[ -]([a-z]{3,9})\.?,?[ -](\d{4}|\d\d)(?![\d:])/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})(?!\d)/i;
const TIME = /^(?:T|,? +)(\d\d?)(:\d\d(?::\d\d(?:\.\d{1,9})?)?) ?([ap]m)?(.*)$/i;

const LONGEST_DATE = 48;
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

/** A date, with or without a time, in milliseconds. `order` matters only for forms such as 01/02/2024. */
export function parseDate(text: string, order: DateOrder | undefined): number | undefined {
  const found = text.length <= LONGEST_DATE ? leadingDate(text, order) : undefined;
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
