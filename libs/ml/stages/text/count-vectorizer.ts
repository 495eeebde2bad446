import { z } from 'zod';
import { counted, quote, ScorelineError } from '../../../core/index.ts';
import { type TokenLists, Verdicts, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { BadRow, checkState, inputCol, outputCol } from '../shared/index.ts';
import { TermCounter } from './counting.ts';
import { examplesOf } from './examples.ts';
import { countTokens, listWiring, tokensInput } from './token-lists.ts';

/** By term: how often it occurs, and in how many rows. */
function frequenciesOf({ offsets, tokens, terms }: TokenLists): { counts: Int32Array; rows: Int32Array } {
  const [counts, rows, lastRow] = [0, 0, -1].map((start) => new Int32Array(terms.length).fill(start));
  for (let row = 0; row < offsets.length - 1; row++) {
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      const code = tokens[at];
      counts[code]++;
      if (lastRow[code] !== row) rows[code]++;
      lastRow[code] = row;
    }
  }
  return { counts, rows };
}

export const countVectorizer = defineStage({
  type: 'CountVectorizer',
  summary: 'Learns a vocabulary of the commonest tokens, and counts them in each list. The vector is sparse.',
  params: z.strictObject({
    inputCol,
    outputCol,
    vocabSize: z.int().min(1).default(262_144).describe('The most terms in the vocabulary.'),
    minDF: z
      .number()
      .min(0)
      .default(1)
      .describe('A term must be in at least this many rows. Below 1, it is a share of the rows.'),
    maxDF: z
      .number()
      .min(0)
      .optional()
      .describe('A term must be in at most this many rows. Below 1, it is a share of the rows.'),
    minTF: z
      .number()
      .min(0)
      .default(1)
      .describe("A smaller count in a row becomes 0. Below 1, it is a share of the row's tokens."),
    binary: z.boolean().default(false).describe('Whether a term counts once, however often it occurs.'),
  }),
  state: z.strictObject({ vocabulary: z.array(z.string()).min(1) }),
  example: { inputCol: 'words', outputCol: 'counts', minDF: 2 },
  wiring: (params, state) => listWiring(params, state && examplesOf(state.vocabulary)),

  fit(frame, { inputCol, vocabSize, minDF, maxDF = Number.POSITIVE_INFINITY }) {
    const verdicts = new Verdicts(frame.length);
    const lists = tokensInput(frame, inputCol, verdicts);
    for (const [row, { message }] of verdicts.failures()) throw new BadRow(row, message);
    const [least, most] = [minDF, maxDF].map((bound) => (bound >= 1 ? bound : bound * frame.length));
    if (most < least)
      throw new ScorelineError('BAD_SPEC', `maxDF comes to ${counted(most, 'row')}, which is below minDF, ${least}`);
    const { terms } = lists;
    const { counts, rows } = frequenciesOf(lists);
    const codes = [...terms.keys()].filter((code) => rows[code] > 0 && rows[code] >= least && rows[code] <= most);
    if (codes.length === 0)
      throw new ScorelineError(
        'BAD_TRAINING_DATA',
        `No token of ${quote(inputCol)} is left for the vocabulary. Check the tokenizer, and minDF and maxDF`,
      );
    // Spark 4 orders equal counts like this, and Spark 3 by chance.
    codes.sort((a, b) => counts[b] - counts[a] || (terms[a] < terms[b] ? -1 : 1));
    return { vocabulary: codes.slice(0, vocabSize).map((code) => terms[code]) };
  },

  load({ inputCol: name, outputCol, binary, minTF }, { vocabulary: labels }) {
    const { length: width } = labels;
    const slots = new Map(labels.map((term, slot) => [term, slot]));
    checkState(slots.size === width, 'the vocabulary repeats a term');
    const counting = {
      counter: new TermCounter(width),
      slotOf: (term: string) => slots.get(term) ?? -1,
      binary,
      minTF,
    };
    return (frame, verdicts) => {
      const counts = countTokens(tokensInput(frame, name, verdicts), counting, verdicts);
      return frame.with([
        [outputCol, vectorColumn(frame.length, [{ kind: 'sparse', name, width, labels, ...counts }])],
      ]);
    };
  },
});
