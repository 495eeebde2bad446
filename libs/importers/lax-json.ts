/** These are not valid JSON, but XGBoost and Python write them unquoted. */
const BARE_WORDS = /"(?:[^"\\]|\\.)*"?|NaN|-?Infinity/g;

/**
 * Parses JSON in which NaN and the infinities may be bare words. `spell` gives the JSON to read in place of each.
 * The closing quote is optional in the pattern, or text that lacks one would be searched again from each quote inside it.
 */
export function parseLaxJson(text: string, spell: Readonly<Record<'NaN' | 'Infinity' | '-Infinity', string>>): unknown {
  const spellings = new Map(Object.entries(spell));
  return JSON.parse(text.replace(BARE_WORDS, (token) => spellings.get(token) ?? token));
}
