const EXAMPLES = 8;
const TERMS_IN_EXAMPLE = 6;

/** Texts made of terms from all over the vocabulary, for the self-check. */
export function examplesOf(terms: readonly string[]): string[] {
  const step = terms.length / (EXAMPLES * TERMS_IN_EXAMPLE);
  return Array.from({ length: EXAMPLES }, (_, example) =>
    Array.from({ length: TERMS_IN_EXAMPLE }, (_, at) => terms[Math.floor((at * EXAMPLES + example) * step)]).join(' '),
  );
}

/** For a stage with no vocabulary. They differ in case, script and length, so that a change in any rule shows. */
export const EXAMPLE_TEXTS = [
  'This is a good film, and the best of the year!',
  'The service was bad.  I would not go again',
  'Café ΟΔΟΣ İyi 東京 😀 42',
  'free offer\tcall now',
];

/** The same texts as lists, each written as JSON. */
export const listsOf = (texts: readonly string[]): string[] => texts.map((text) => JSON.stringify(text.split(' ')));
