/* Tells the columns that name something from those that describe it. */
import { isText, type ScalarColumn } from '../../../frame/index.ts';
import type { ColumnSummary } from '../../describe.ts';

const ID_NAME = /(?:^|[^a-z])(?:id|uuid|key|index|no|number)$|^unnamed: 0$/i;
/** What later records will mostly have new ones of. A shop or a product is not among these. */
const HOLDER =
  '(?:card|cc|pan|iban|account|acct|customer|cust|client|user|member|subscriber|patient|person|visitor|session|cookie|device)';
const HOLDER_ID = new RegExp(`(?:^|[^a-z])${HOLDER}[^a-z]?(?:id|uuid|guid|key|hash|token|no|nr|num|number)$`, 'i');
const HOLDER_ALONE = new RegExp(`^(?:(?:credit|debit)[^a-z]?)?${HOLDER}$`, 'i');
const OTHER_ID = /(?:^|[^a-z])(?:id|uuid|guid)$/i;
/** One word of letters and digits, such as `C1042` or a hash. */
const CODE = /^(?=.*\d)(?=.*[a-z])[\w-]+$/i;
/** Fewer values may be kinds, as a card's are `visa` and `amex`. */
const MIN_IDS = 20;
const MIN_CODES = 100;

export const inWords = (name: string): string => name.replace(/(?<=[a-z])(?=[A-Z])/g, '_');

export const isIdName = (name: string): boolean => ID_NAME.test(inWords(name));

/**
 * For a column whose values recur. A `holder` is such as a card or a customer: a model would learn the ones in the data by
 * heart. Any `other` id may be worth learning, as a shop's is.
 */
export function recurringId(
  { name, type, distinct }: ColumnSummary,
  column: ScalarColumn,
): 'holder' | 'other' | undefined {
  const isWhole = (value: number): boolean => Number.isNaN(value) || Number.isInteger(value);
  const isNumbered = !isText(column) && (type === 'long' || (type === 'double' && column.values.every(isWhole)));
  if (distinct <= 2 || !(isNumbered || type === 'string')) return undefined;
  if (HOLDER_ID.test(inWords(name))) return 'holder';
  if (distinct < MIN_IDS) return undefined;
  const areCodes = isText(column) && column.dictionary.every((text) => CODE.test(text.slice(0, 100)));
  // Words, as in "Galaxy S24", name a kind of thing.
  if (
    HOLDER_ALONE.test(name) &&
    (!isText(column) || column.dictionary.every((text) => !text.includes(' ') || !/\p{L}/u.test(text)))
  )
    return 'holder';
  return OTHER_ID.test(inWords(name)) || (distinct > MIN_CODES && areCodes) ? 'other' : undefined;
}
