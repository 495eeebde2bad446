/* Java's `String.toLowerCase`. It differs from JavaScript's in where it finds the end of a word, for the Greek sigma. */

const CASED =
  /[\p{Ll}\p{Lu}\p{Lt}\u02b0-\u02b8\u02c0\u02c1\u02e0-\u02e4\u037a\u1d2c-\u1d61\u2160-\u217f\u24b6-\u24e9]|\u0345/u;

/** The kinds of character that Java's word breaks depend on. The first that matches is the one. */
const KINDS = {
  ignored: /(?!\u00ad)\p{Cf}/u,
  mark: /[\p{Mn}\p{Me}]/u,
  letter: /(?![\u3005\u3041-\u3094\u309d\u309e\u30a1-\u30fe\u4e00-\u9fa5\uf900-\ufa2d])[\p{L}\p{Mc}]/u,
  digit: /\p{N}/u,
  inEither: /["'.]/,
  inWord: /[\p{Pd}\p{Pc}\u00ad\u2027]/u,
  inNumber: /[,\u066b]/,
  danda: /[\u0964\u0965]/,
};
type Kind = keyof typeof KINDS;
const KIND_NAMES = Object.keys(KINDS) as Kind[];

/** What was last read of a word. After punctuation, the word goes on only if the right kind of character follows. */
type Place = 'outside' | 'letter' | 'digit' | 'needsLetter' | 'needsDigit';

const NEXT: Record<Place, Partial<Record<Kind, Place>>> = {
  outside: {},
  letter: {
    letter: 'letter',
    mark: 'letter',
    digit: 'digit',
    inEither: 'needsLetter',
    inWord: 'needsLetter',
    danda: 'needsDigit',
  },
  digit: { letter: 'letter', mark: 'digit', digit: 'digit', inEither: 'needsDigit', inNumber: 'needsDigit' },
  needsLetter: { letter: 'letter' },
  needsDigit: { digit: 'digit' },
};

/** A Σ is final if it is the last cased letter of its word, and not the first. To Java, `ΟΔΟΣ-Α` is one word. */
function withSmallSigmas(text: string): string {
  const characters = [...text];
  let place: Place = 'outside';
  let afterCased = false;
  let final = -1;
  for (const [at, character] of characters.entries()) {
    // Java also finds a break after any surrogate pair but one that starts the text.
    if (at > 1 && characters[at - 1].length > 1) [afterCased, final] = [false, -1];
    const kind = KIND_NAMES.find((name) => KINDS[name].test(character));
    if (kind === 'ignored') continue;
    const next: Place | undefined = kind && NEXT[place][kind];
    if (!next) [afterCased, final] = [false, -1];
    place = next ?? (kind === 'letter' || kind === 'digit' ? kind : 'outside');
    if (!CASED.test(character)) continue;
    if (final >= 0) characters[final] = 'σ';
    final = character === 'Σ' && afterCased ? at : -1;
    if (character === 'Σ') characters[at] = afterCased ? 'ς' : 'σ';
    afterCased = true;
  }
  return characters.join('');
}

export function lowerCase(text: string): string {
  return (text.includes('Σ') ? withSmallSigmas(text) : text).toLowerCase();
}

/** Spark gives Java the whole name as a language, so `tr` has Turkish rules and `tr_TR` has not. */
export function lowerCaseIn(locale: string): (text: string) => string {
  const language = locale.toLowerCase();
  if (!['tr', 'az', 'lt'].includes(language)) return lowerCase;
  return (text) => (text.includes('Σ') ? withSmallSigmas(text) : text).toLocaleLowerCase(language);
}

const LONE_SURROGATES = /\p{Cs}/gu;
const SURROGATE = /[\ud800-\udfff]/;

/** Spark holds text as UTF-8, in which Java writes half of a surrogate pair as a question mark. */
export const wellFormed = (text: string): string => (SURROGATE.test(text) ? text.replace(LONE_SURROGATES, '?') : text);
