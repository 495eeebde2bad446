import { quote } from '../../core/index.ts';
import type { TextColumn } from '../column.ts';
import type { Conventions } from '../conventions.ts';
import type { FieldRequest } from '../frame.ts';
import { parseDouble } from '../scalars.ts';
import type { Verdicts } from '../verdicts.ts';
import { MISSING_TEXT } from './missing.ts';
import { isAmount } from './numbers.ts';
import { Refusal, wrongType } from './refusal.ts';
import { Spellings } from './spellings.ts';

const LONGEST_MARKER = Math.max(...[...MISSING_TEXT].map(({ length }) => length));

const spellingsOf = new WeakMap<readonly string[], Spellings>();

function spellingsIn({ categories }: Conventions): Spellings | undefined {
  if (!categories) return undefined;
  const spellings = spellingsOf.get(categories) ?? new Spellings(categories);
  spellingsOf.set(categories, spellings);
  return spellings;
}

export const isCategory = (text: string, conventions: Conventions): boolean =>
  spellingsIn(conventions)?.exact.has(text) === true;

function isMarker(text: string, { missing }: Conventions): boolean {
  if (missing === undefined || text.length > LONGEST_MARKER) return false;
  return text === '' || (MISSING_TEXT.has(text) && (missing === 'markers' || text !== 'NA'));
}

function readText(
  written: string,
  conventions: Conventions,
  spellings: Spellings | undefined,
): string | null | Refusal {
  if (spellings?.exact.has(written)) return written;
  const text = conventions.trimmed ? written.trim() : written;
  if (isMarker(text, conventions)) return null;
  const { amount } = conventions;
  // The model's SQL takes such text apart, and would make null or another number of a different style.
  if (amount !== undefined && !isAmount(text) && /\d/.test(text) && parseDouble(text) === undefined)
    return wrongType(`but must be an amount written like ${quote(amount)}`);
  return spellings?.near(text) ?? text;
}

const isVisible = (unit: number): boolean => unit > 0x20 && unit < 0x7f;

/** A quick test, for columns of ids, in which every text is distinct. */
const isTidy = (text: string): boolean =>
  text.length > LONGEST_MARKER && isVisible(text.charCodeAt(0)) && isVisible(text.charCodeAt(text.length - 1));

/** The column as the model's training data would have had it. Each distinct text is looked at once. */
export function respelt(column: TextColumn, { name, conventions }: FieldRequest, verdicts: Verdicts): TextColumn {
  if (!conventions) return column;
  const spellings = spellingsIn(conventions);
  const changes = new Map<number, string | null | Refusal>();
  const onlyTidies = !spellings && conventions.amount === undefined;
  for (let code = 0; code < column.dictionary.length; code++) {
    if (onlyTidies && isTidy(column.dictionary[code])) continue;
    const read = readText(column.dictionary[code], conventions, spellings);
    if (read !== column.dictionary[code]) changes.set(code, read);
  }
  if (changes.size === 0) return column;

  const dictionary = [...column.dictionary];
  for (const [code, read] of changes) if (typeof read === 'string') dictionary[code] = read;
  const codes = column.codes.map((code, row) => {
    const read = changes.get(code);
    if (read instanceof Refusal)
      verdicts.fail(row, read.code, `${quote(name)} is ${quote(dictionary[code])}, ${read.reason}`);
    return read === null || read instanceof Refusal ? -1 : code;
  });
  return { type: column.type, codes, dictionary };
}
