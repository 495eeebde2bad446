import { quote } from '../../core/index.ts';
import { parseDouble } from '../scalars.ts';
import { ambiguous, type Refusal } from './refusal.ts';

const TRUTH = new Map([
  ...['true', 'yes', 't', 'y'].map((word) => [word, true] as const),
  ...['false', 'no', 'f', 'n'].map((word) => [word, false] as const),
]);
/** Among more categories than yes, no and unknown, a single letter is not an answer. */
const MAX_ANSWERS = 3;
const WHOLE = /^([+-]?)0*(\d+)(?:\.0+)?$/;
/** Longer text is no misspelt category, and is not worth folding. */
const LONGEST_CATEGORY = 1000;

/** True or false in words, or as 1 and 0. */
export function truthOf(text: string): boolean | undefined {
  return TRUTH.get(text.toLowerCase()) ?? (/^[01](?:\.0+)?$/.test(text) ? text[0] === '1' : undefined);
}

/** Apart from the spaces around it, and from whether an accent is stored with its letter. */
const tidied = (text: string): string => text.trim().normalize();
/** Also apart from letter case, letters' width, and spaces that are repeated or cannot be seen. */
const folded = (text: string): string =>
  text
    .normalize('NFKC')
    .replace(/[\u200b\u2060]/g, '')
    .trim()
    .toLowerCase()
    .replace(/\s+/g, ' ');

/** A number loses the zeros around it in any column of numbers. Whole ones keep every digit, however long. */
function numberKey(text: string): string | undefined {
  const whole = WHOLE.exec(text);
  return whole ? `${whole[1] === '-' ? '-' : ''}${whole[2]}` : parseDouble(text)?.toString();
}

type Key = (text: string) => string | undefined;

/** The ways in which text can be nearly a category, closest first: how each is compared, and how the category is. */
const LIKENESSES: readonly (readonly [ofText: Key, ofCategory: Key])[] = [
  [tidied, tidied],
  [folded, folded],
  [
    // Text such as the version 1.10 was never a number, and is not 1.1.
    (text) => (WHOLE.test(text.trim()) || numberKey(text) === text ? numberKey(text.trim()) : undefined),
    (category) => (/\d/.test(category) ? numberKey(category.trim()) : undefined),
  ],
];

function groupBy(categories: readonly string[], keyOf: Key): Map<string | undefined, string[]> {
  const groups = new Map<string | undefined, string[]>();
  for (const category of categories) {
    const key = category.length > LONGEST_CATEGORY ? undefined : keyOf(category);
    if (key !== undefined) groups.get(key)?.push(category) ?? groups.set(key, [category]);
  }
  return groups;
}

/** Finds the category that text is another spelling of. */
export class Spellings {
  readonly exact: ReadonlySet<string>;
  readonly #categories: readonly string[];
  /** Made for the first text that is not exact, since most streams have none. */
  #groups: Map<string | undefined, string[]>[] | undefined;
  #answers: Map<string | undefined, string[]> | undefined;

  constructor(categories: readonly string[]) {
    this.#categories = categories;
    this.exact = new Set(categories);
  }

  /** Undefined if the text is like no category. */
  near(text: string): string | Refusal | undefined {
    if (text.length > LONGEST_CATEGORY) return undefined;
    this.#groups ??= LIKENESSES.map(([, ofCategory]) => groupBy(this.#categories, ofCategory));
    const alike = this.#groups.map((groups, at) => groups.get(LIKENESSES[at][0](text))).find(Boolean);
    const [one, another] = alike ?? this.#answersLike(text.trim()) ?? [];
    if (another === undefined) return one;
    return ambiguous(`which may be the category ${quote(one)} or ${quote(another)}. Spell it as the training data did`);
  }

  /** A boolean, for categories that are a yes and a no. */
  #answersLike(text: string): string[] | undefined {
    const fewLetters = this.#categories.length <= MAX_ANSWERS;
    const answerOf = (own: string): string | undefined =>
      own.length > 1 || fewLetters ? truthOf(own)?.toString() : undefined;
    // The categories 0, 1 and 2 count something, and are no answers.
    this.#answers ??= groupBy(this.#categories, (own) => (/\d/.test(own) && !fewLetters ? undefined : answerOf(own)));
    return this.#answers.size === 2 ? this.#answers.get(answerOf(text)) : undefined;
  }
}
