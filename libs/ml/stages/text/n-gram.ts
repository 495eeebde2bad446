import { z } from 'zod';
import { CHARACTER_BYTES, TokenBuilder, tokenColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import { inputCol, noState, outputCol } from '../shared/index.ts';
import { wordNgrams } from './analyzer.ts';
import { buildLists, checkLength, listWiring, tokensInput } from './token-lists.ts';

export const nGram = defineStage({
  type: 'NGram',
  summary: 'Turns a list of tokens into the list of its runs of n tokens, each joined by spaces.',
  params: z.strictObject({
    inputCol,
    outputCol,
    n: z.int().min(1).max(ML_LIMITS.ngram.max).default(2).describe('The tokens in each run. A shorter list has none.'),
  }),
  state: noState,
  example: { inputCol: 'words', outputCol: 'pairs' },
  wiring: (params) => listWiring(params),
  fit: () => ({}),
  load({ inputCol, outputCol, n }) {
    return (frame, verdicts) => {
      const { offsets, tokens, terms } = tokensInput(frame, inputCol, verdicts);
      const builder = new TokenBuilder(frame.length);
      const add = (ngram: string): void => builder.add(ngram);
      const lists = buildLists(inputCol, builder, verdicts, (row) => {
        const words: string[] = [];
        for (let at = offsets[row]; at < offsets[row + 1]; at++) words.push(terms[tokens[at]]);
        const characters = n * words.reduce((sum, word) => sum + word.length + 1, 0);
        checkLength(characters);
        verdicts.budget?.hold(CHARACTER_BYTES * characters);
        wordNgrams(words, n, n, add);
      });
      return frame.with([[outputCol, tokenColumn(lists)]]);
    };
  },
});
