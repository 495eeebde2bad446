/* Tells free text from ids, names, addresses and categories. */
import { type TextColumn, textAt } from '../../../frame/index.ts';
import type { ColumnSummary } from '../../describe.ts';

export interface Prose {
  /** Much of it is in a script that has no spaces between words. */
  readonly unspaced: boolean;
  /** Enough words, and enough pairs of words, recur for a vocabulary that leaves out those seen once. */
  readonly recurringWords: boolean;
  readonly recurringPairs: boolean;
}

const SAMPLE_TEXTS = 2000;
const SAMPLE_CHARACTERS = 1000;
/** Fewer distinct texts can only be categories, or are too few to learn from. */
const MIN_DISTINCT = 20;
/** Up to this many distinct texts are categories, unless most rows have their own. */
const MAX_CATEGORIES = 100;
/** Names and addresses have capitals, and seldom this many words. */
const SENTENCE_WORDS = 6;
const PHRASE_WORDS = 3;
const NAME_OF_A_LABEL =
  /(?:^|[^a-z])(?:(?:full|first|last|sur|user)?name|address|street|author|cast|agent|url|path)s?\d*$/i;

const UNSPACED = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Thai}]/gu;
/** Letters, with at most a little punctuation about them. A code, a path or an e-mail address is not one. */
const WORD = /^\p{P}{0,2}\p{L}[\p{L}\p{M}'’-]*[\p{P}\p{So}]{0,4}$/u;
const CAPITALIZED = /^\p{P}{0,2}\p{Lu}/u;

function sampleOf(column: TextColumn): string[] {
  const step = Math.max(1, column.codes.length / SAMPLE_TEXTS);
  const texts = new Set<string>();
  for (let at = 0; at < column.codes.length; at += step) {
    const text = textAt(column, Math.floor(at))?.slice(0, SAMPLE_CHARACTERS).trim();
    if (text) texts.add(text);
  }
  return [...texts];
}

/** Whether so many terms are each in several texts that some will recur in any large share of the rows. */
function recur(texts: readonly (readonly string[])[]): boolean {
  const counts = new Map<string, number>();
  for (const terms of texts) for (const term of new Set(terms)) counts.set(term, (counts.get(term) ?? 0) + 1);
  return [...counts.values()].filter((count) => count >= 5).length >= 20;
}

/** Undefined if the column is not free text. */
export function proseIn(column: TextColumn, { name, nulls, distinct }: ColumnSummary): Prose | undefined {
  const present = column.codes.length - nulls;
  const varies = distinct >= MIN_DISTINCT && distinct > present / (distinct > MAX_CATEGORIES ? 10 : 2);
  if (!varies || NAME_OF_A_LABEL.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, '_'))) return undefined;

  const texts = sampleOf(column);
  const pieces = texts.map((text) => text.replace(UNSPACED, ' $& ').trim().split(/\s+/));
  const words = pieces.map((own) => own.filter((piece) => WORD.test(piece)));
  const all = words.flat();
  const characters = texts.join('').match(UNSPACED)?.length ?? 0;
  // A word of Chinese or Japanese has about two characters.
  const length = (all.length - characters / 2) / texts.length;
  const capitalized = all.filter((word) => CAPITALIZED.test(word)).length;
  const isProse = length >= (capitalized > all.length / 2 ? SENTENCE_WORDS : PHRASE_WORDS);
  if (!isProse || all.length < pieces.flat().length / 2) return undefined;
  return {
    unspaced: characters > all.length / 5,
    recurringWords: recur(words),
    recurringPairs: recur(words.map((own) => own.slice(1).map((word, at) => `${own[at]} ${word}`))),
  };
}
