/* Generated reviews, with the word frequencies of real text: a few words are very common, and new ones never stop coming. */
import { Random } from '../../libs/core/index.ts';

export interface Review {
  readonly id: number;
  readonly product: string;
  readonly text: string;
  readonly positive: number;
}

const COMMON = 'the and i a it to is this of was for in my but with that not very have on'.split(' ');
const SYLLABLES = 'ba ce di fo gu ha je ki lo mu na pe qui ro su ta ve wi xo yu an er in or st'.split(' ');
const VOCABULARY = 50_000;
/** Of every so many ranks, one word is praise and the next is blame. */
const OPINION_STRIDE = 12;

function wordOf(rank: number): string {
  if (rank < COMMON.length) return COMMON[rank];
  let word = '';
  for (let rest = rank + SYLLABLES.length; rest > 0; rest = Math.floor(rest / SYLLABLES.length))
    word += SYLLABLES[rest % SYLLABLES.length];
  return word;
}

const WORDS = Array.from({ length: VOCABULARY + OPINION_STRIDE }, (_, rank) => wordOf(rank));

function word(random: Random, positive: number): string {
  // Such as order numbers and typing errors, which are seen once.
  if (random.next() < 0.02) return random.uint32().toString(36);
  // Zipf's law.
  const rank = Math.floor(VOCABULARY ** random.next()) - 1;
  const isOpinion = rank >= 2 * OPINION_STRIDE && rank % OPINION_STRIDE < 2;
  if (!isOpinion) return WORDS[rank];
  return WORDS[rank - (rank % OPINION_STRIDE) + (random.next() < 0.8 ? positive : 1 - positive)];
}

function sentence(random: Random, positive: number): string {
  const text = Array.from({ length: 5 + random.below(11) }, () => word(random, positive)).join(' ');
  return text[0].toUpperCase() + text.slice(1) + (random.next() < 0.2 ? '!' : '.');
}

/** Each has 40 words on average. One in ten has text beyond ASCII, or quotes and a line break. */
export function* reviews(count: number, seed: number): Generator<Review> {
  const random = new Random(seed);
  for (let id = 0; id < count; id++) {
    const positive = random.below(2);
    const sentences = Array.from({ length: 1 + random.below(7) }, () => sentence(random, positive));
    if (random.next() < 0.1) sentences.push(['Très bien 👍', 'It’s “fine”', 'So "new"\n'][random.below(3)]);
    yield { id, product: `P${random.below(5000)}`, text: sentences.join(' '), positive };
  }
}
