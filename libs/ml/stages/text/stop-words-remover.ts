import { z } from 'zod';
import { type TokenLists, tokenColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { checkColumnPairs, columnPairParams, eachPair, noState } from '../shared/index.ts';
import { ENGLISH_STOP_WORDS } from './english-stop-words.ts';
import { lowerCaseIn } from './java/lower-case.ts';
import { listWiring, tokensInput } from './token-lists.ts';

function without(from: TokenLists, isStopWord: (term: string) => boolean): TokenLists {
  const { terms } = from;
  const kept = new Uint8Array(terms.length);
  for (let code = 0; code < terms.length; code++) kept[code] = Number(!isStopWord(terms[code]));
  const offsets = new Int32Array(from.offsets.length);
  const tokens = new Int32Array(from.tokens.length);
  let size = 0;
  for (let row = 1, at = 0; row < offsets.length; row++) {
    for (; at < from.offsets[row]; at++) {
      tokens[size] = from.tokens[at];
      size += kept[from.tokens[at]];
    }
    offsets[row] = size;
  }
  return { offsets, tokens: tokens.subarray(0, size), terms };
}

export const stopWordsRemover = defineStage({
  type: 'StopWordsRemover',
  summary: 'Leaves common words out of a list of tokens.',
  params: z
    .strictObject({
      ...columnPairParams,
      stopWords: z
        .array(z.string())
        .optional()
        .describe("The words to leave out. By default, Spark's 181 English words."),
      caseSensitive: z.boolean().default(false).describe('Whether a token must have the same case as the stop word.'),
      locale: z
        .string()
        .default('en_US')
        .describe('Whose rules of lower case apply. Only `tr`, `az` and `lt` have their own, and `tr_TR` has not.'),
    })
    .superRefine(checkColumnPairs),
  state: noState,
  example: { inputCol: 'words', outputCol: 'filtered' },
  wiring: (params) => listWiring(params),
  fit: () => ({}),
  load(params, _, wanted) {
    const fold = params.caseSensitive ? (term: string): string => term : lowerCaseIn(params.locale);
    const stopWords = new Set((params.stopWords ?? ENGLISH_STOP_WORDS).map(fold));
    const isStopWord = (term: string): boolean => stopWords.has(fold(term));
    return eachPair(params, wanted, (name) => (frame, verdicts) => {
      const lists = tokensInput(frame, name, verdicts);
      verdicts.budget?.hold(lists.tokens.byteLength);
      return tokenColumn(without(lists, isStopWord));
    });
  },
});
