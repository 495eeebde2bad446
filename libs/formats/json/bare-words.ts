/** A string, which is passed over, or a word that Python writes bare and JSON does not have. */
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|Infinity/g;
const STANDARD = new Map([
  ['NaN', 'null'],
  ['Infinity', '1e999'],
]);

/** Python's JSON as any parser reads it. */
export function withoutBareWords(json: string): string {
  const mayHaveAny = json.includes('NaN') || json.includes('Infinity');
  return mayHaveAny ? json.replace(STRING_OR_WORD, (found) => STANDARD.get(found) ?? found) : json;
}
