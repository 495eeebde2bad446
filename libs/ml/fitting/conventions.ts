/* What a model remembers of how its training data was written, so that records can be read alike. */
import {
  AROUND_1970,
  type Conventions,
  isAmount,
  isCode,
  isText,
  MISSING_TEXT,
  type NumberColumn,
  needsEpochUnit,
  type ScalarColumn,
  Spellings,
  type TextColumn,
} from '../../frame/index.ts';

/** How the pipeline uses a column of text. */
export interface TextUse {
  readonly categories?: readonly string[];
  readonly isFreeText: boolean;
}

function ofTimes({ values, conventions }: NumberColumn): Conventions {
  let [earliest, latest, close, present] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0, 0];
  for (const time of values) {
    if (Number.isNaN(time)) continue;
    [earliest, latest] = [Math.min(earliest, time), Math.max(latest, time)];
    if (Math.abs(time) < AROUND_1970) close++;
    present++;
  }
  if (present === 0) return {};
  // Where the size of a count shows its unit, a producer may use any. Times that start from zero are no dates, and show none.
  const epochUnit = needsEpochUnit(earliest, latest) ? conventions?.epochUnit : undefined;
  return {
    dateOrder: conventions?.dateOrder,
    epochUnit: epochUnit ?? (close * 2 > present ? 'ms' : undefined),
    around1970: earliest < AROUND_1970 && latest > -AROUND_1970,
  };
}

function ofNumbers({ values, nulls, conventions }: NumberColumn): Conventions {
  const hasNaN = values.some((value, row) => Number.isNaN(value) && !nulls?.[row]);
  return { ...conventions, missing: hasNaN ? undefined : 'markers' };
}

/** The dictionary may have entries that these rows do not use. */
function textsIn({ codes, dictionary }: TextColumn): string[] {
  const used = new Uint8Array(dictionary.length);
  for (const code of codes) if (code >= 0) used[code] = 1;
  return dictionary.filter((_, code) => used[code]);
}

function markersFor(texts: readonly string[]): Conventions['missing'] {
  if (texts.some((text) => text === '' || (text !== 'NA' && MISSING_TEXT.has(text)))) return undefined;
  return texts.includes('NA') || texts.filter(isCode).length * 4 >= texts.length ? 'markersExceptNa' : 'markers';
}

/** Text with no digit, such as "free", can stand among amounts. */
function amountAmong(texts: readonly string[]): string | undefined {
  const example = texts.find((text) => isAmount(text) && /[$€£¥%]/.test(text));
  return example !== undefined && texts.every((text) => isAmount(text) || !/\d/.test(text)) ? example : undefined;
}

/** A filter can keep text from becoming a category. If that is `Gold` beside `gold`, the pipeline tells the two apart. */
function tellsApart(texts: readonly string[], categories: readonly string[]): boolean {
  const spellings = new Spellings(categories);
  return texts.some((text) => !spellings.exact.has(text) && spellings.near(text) !== undefined);
}

/** Each of these rewrites only text of a kind that training never had. */
function ofText(column: TextColumn, { categories, isFreeText }: TextUse): Conventions {
  if (isFreeText || column.type === 'json') return {};
  const texts = textsIn(column);
  return {
    missing: markersFor(texts),
    trimmed: texts.every((text) => text === text.trim()) || undefined,
    amount: categories ? undefined : amountAmong(texts),
    nearCategories: (categories && !tellsApart(texts, categories)) || undefined,
  };
}

/** Only how a file writes the values. A model from elsewhere keeps its own library's rules for NaN and for text. */
export function fileConventions(column: ScalarColumn): Conventions | undefined {
  if (isText(column)) return undefined;
  const isTime = column.type === 'date' || column.type === 'timestamp';
  return withoutGaps(isTime ? ofTimes(column) : (column.conventions ?? {}));
}

export function learnConventions(column: ScalarColumn, use: TextUse): Conventions | undefined {
  if (isText(column)) return withoutGaps(ofText(column, use));
  return column.type === 'double' || column.type === 'long' ? withoutGaps(ofNumbers(column)) : fileConventions(column);
}

function withoutGaps(conventions: Conventions): Conventions | undefined {
  const entries = Object.entries(conventions).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
