import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import { TokenBuilder, textAt, tokenColumn } from '../../../frame/index.ts';
import { defineStage, type Transform, type Wiring } from '../../stage.ts';
import { inputCol, noState, outputCol } from '../shared/index.ts';
import { PatternError } from './errors.ts';
import { EXAMPLE_TEXTS } from './examples.ts';
import { lowerCase, wellFormed } from './java/lower-case.ts';
import { javaMatcher } from './java/matcher.ts';
import { Splitter } from './java/split.ts';
import { buildLists, checkLength } from './token-lists.ts';

function checkPattern(pattern: string, context: z.RefinementCtx): void {
  try {
    javaMatcher(pattern);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    context.addIssue({ code: 'custom', message: `${error.message}, so ${quote(pattern)} cannot be used` });
  }
}

const regexParams = z.strictObject({
  inputCol,
  outputCol,
  pattern: z.string().superRefine(checkPattern).default('\\s+').describe("A regular expression in Java's syntax."),
  gaps: z.boolean().default(true).describe('Whether the pattern matches the gaps between tokens, or else the tokens.'),
  minTokenLength: z.int().min(0).default(1).describe('Shorter tokens are left out. An emoji counts as 2.'),
  toLowercase: z.boolean().default(true).describe('Whether the text is first put in lower case.'),
});

function wiring({ inputCol, outputCol }: { inputCol: string; outputCol: string }): Wiring {
  return {
    derives: [{ output: outputCol, from: [inputCol], examples: EXAMPLE_TEXTS }],
    inputTypes: { [inputCol]: 'string' },
  };
}

function tokenize(params: z.output<typeof regexParams>): Transform {
  const { inputCol: name, gaps, minTokenLength, toLowercase } = params;
  const matcher = javaMatcher(params.pattern);
  return (frame, verdicts) => {
    const column = frame.column(name);
    if (column.type !== 'string')
      throw new ScorelineError('WRONG_TYPE', `Column ${quote(name)} is of type ${column.type}, but must be text`);
    const builder = new TokenBuilder(frame.length);
    const splitter = new Splitter(matcher, gaps, minTokenLength, builder);
    const lists = buildLists(name, builder, verdicts, (row) => {
      const text = textAt(column, row);
      if (text === null) return verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing, but must be a text`);
      checkLength(text.length);
      splitter.split(toLowercase ? lowerCase(wellFormed(text)) : wellFormed(text));
    });
    return frame.with([[params.outputCol, tokenColumn(lists)]]);
  };
}

export const tokenizer = defineStage({
  type: 'Tokenizer',
  summary: 'Puts a text in lower case, and splits it at each ASCII white space. Two spaces give an empty token.',
  params: z.strictObject({ inputCol, outputCol }),
  state: noState,
  example: { inputCol: 'color', outputCol: 'tokens' },
  wiring,
  fit: () => ({}),
  load: (params) => tokenize({ ...params, pattern: '\\s', gaps: true, minTokenLength: 0, toLowercase: true }),
});

export const regexTokenizer = defineStage({
  type: 'RegexTokenizer',
  summary: 'Splits a text into a list of tokens, by a regular expression.',
  params: regexParams,
  state: noState,
  example: { inputCol: 'color', outputCol: 'tokens', pattern: '\\W+' },
  wiring,
  fit: () => ({}),
  load: tokenize,
});
