/** These mean "no value" in any column. */
export const MISSING_TEXT: ReadonlySet<string> = new Set([
  'NA',
  'N/A',
  'n/a',
  '#N/A',
  '<NA>',
  'NULL',
  'null',
  '\\N',
  'NaN',
]);

/** These, in any letter case, mean "no value" among numbers, dates and booleans. In text, "None" may be a category. */
const MISSING_VALUE =
  /^(?:|n\.?a\.?|#?n\/a|<na>|null|\(null\)|\\n|[+-]?nan|nat|none|nil|missing|[?.–—]|--?|#(?:div\/0!|value!|ref!|num!|null!|name\?))$/i;

export function isMissingValue(text: string): boolean {
  return MISSING_VALUE.test(text);
}

/** Two capitals, as in a country's code. Among many of these, NA is a code too. */
export const isCode = (text: string): boolean => /^[A-Z]{2}$/.test(text);
