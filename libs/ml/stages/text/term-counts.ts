import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import { vectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import { checkState, inputCol, outputCol } from '../shared/index.ts';
import { textAnalyzer } from './analyzer.ts';
import { textCounter } from './counting.ts';
import { examplesOf } from './examples.ts';
import { tokenPatternProblem } from './tokenizer.ts';

const ngramSize = z.int().min(1).max(ML_LIMITS.ngram.max).default(1);

export const termCounts = defineStage({
  type: 'TermCounts',
  summary:
    "Counts a vocabulary's words or n-grams in a text, as scikit-learn's CountVectorizer does. The vector is sparse.",
  params: z
    .strictObject({
      inputCol,
      outputCol,
      analyzer: z
        .enum(['word', 'char', 'char_wb'])
        .default('word')
        .describe(
          'What n-grams are made of: words, characters, or the characters of one word with a space on each side.',
        ),
      lowercase: z.boolean().default(true).describe('Whether the text is first put in lower case.'),
      stripAccents: z
        .enum(['ascii', 'unicode'])
        .optional()
        .describe('Decomposes characters, and then removes all that is not ASCII, or only the combining marks.'),
      tokenPattern: z
        .string()
        .default('(?u)\\b\\w\\w+\\b')
        .describe("What a word is, as a regular expression in Python's syntax."),
      minN: ngramSize.describe('The size of the shortest n-grams.'),
      maxN: ngramSize.describe('The size of the longest n-grams.'),
      binary: z.boolean().default(false).describe('Whether a term counts once, however often it occurs.'),
    })
    .refine(({ minN, maxN }) => minN <= maxN, { path: ['maxN'], message: 'must be at least minN' }),
  state: z.strictObject({ terms: z.array(z.string()).min(1), stopWords: z.array(z.string()) }),
  example: { inputCol: 'color', outputCol: 'counts', analyzer: 'char', maxN: 2 },
  wiring: ({ inputCol, outputCol }, state) => ({
    derives: [{ output: outputCol, from: [inputCol], examples: state && examplesOf(state.terms) }],
  }),
  load(params, { terms, stopWords }) {
    const { inputCol: name, tokenPattern } = params;
    const problem = tokenPatternProblem(tokenPattern);
    checkState(problem === undefined, `the token pattern ${quote(tokenPattern)} ${problem}`);
    checkState(new Set(terms).size === terms.length, 'the vocabulary repeats a term');
    const count = textCounter(textAnalyzer({ ...params, stopWords }), terms, params.binary);
    return (frame, verdicts) => {
      const column = frame.column(name);
      if (column.type !== 'string')
        throw new ScorelineError('WRONG_TYPE', `Column ${quote(name)} is of type ${column.type}, but must be text`);
      const counts = {
        kind: 'sparse',
        name,
        width: terms.length,
        labels: terms,
        ...count(name, column, verdicts),
      } as const;
      return frame.with([[params.outputCol, vectorColumn(frame.length, [counts])]]);
    };
  },
});
