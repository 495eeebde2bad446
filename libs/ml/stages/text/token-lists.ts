/* What the stages that make or read lists of tokens share. */
import { describeLimit, quote, ScorelineError } from '../../../core/index.ts';
import {
  ENTRY_BYTES,
  type Frame,
  isScalar,
  SparseBuilder,
  type SparseRows,
  TokenBuilder,
  type TokenLists,
  tokensOf,
  type Value,
  type Verdicts,
  valueAt,
} from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import type { Wiring } from '../../stage.ts';
import { type ColumnPairParams, columnPairs } from '../shared/index.ts';
import type { TermCounter } from './counting.ts';
import { TextTooLarge } from './errors.ts';
import { EXAMPLE_TEXTS, listsOf } from './examples.ts';
import { wellFormed } from './java/lower-case.ts';

/** A token's code, and its share of the terms. */
const TOKEN_BYTES = 16;

/** The wiring of a stage that makes one column from each list of tokens that it reads. */
export function listWiring(params: ColumnPairParams, texts: readonly string[] = EXAMPLE_TEXTS): Wiring {
  const pairs = columnPairs(params);
  const examples = listsOf(texts);
  return {
    derives: pairs.map(({ input, output }) => ({ output, from: [input], examples })),
    lists: pairs.map(({ input }) => input),
    inputTypes: Object.fromEntries(pairs.map(({ input }) => [input, 'string'])),
  };
}

export function checkLength(characters: number): void {
  if (characters > ML_LIMITS.textLength.max)
    throw new TextTooLarge(`over the limit of ${describeLimit(ML_LIMITS.textLength)}`);
}

/** Has `fill` add each live row's tokens to the builder. A row for which it throws {@link TextTooLarge} fails. */
export function buildLists(
  name: string,
  builder: TokenBuilder,
  verdicts: Verdicts,
  fill: (row: number) => void,
): TokenLists {
  for (let row = 0; row < verdicts.length; row++) {
    const before = builder.size;
    try {
      if (verdicts.isLive(row)) fill(row);
    } catch (error) {
      if (!(error instanceof TextTooLarge)) throw error;
      builder.clearRow();
      verdicts.fail(row, 'LIMIT_EXCEEDED', `${quote(name)} is ${error.message}`);
    }
    builder.endRow();
    verdicts.budget?.hold(TOKEN_BYTES * (builder.size - before));
  }
  return builder.build();
}

/** A list may also come as its JSON text, which is all that a CSV file can hold. */
function asList(value: Value): string[] | undefined {
  let list: unknown = value;
  try {
    if (typeof value === 'string') list = JSON.parse(value);
  } catch {
    return undefined;
  }
  return Array.isArray(list) && list.every((item) => typeof item === 'string') ? list : undefined;
}

/** The tokens of an earlier text stage, or of arrays from SQL or the data. A row that has no array of strings fails. */
export function tokensInput(frame: Frame, name: string, verdicts: Verdicts): TokenLists {
  const column = frame.column(name);
  const known = tokensOf(column);
  if (known) return known;
  if (!isScalar(column))
    throw new ScorelineError('WRONG_TYPE', `Column ${quote(name)} is of type ${column.type}, not a list of tokens`);
  const builder = new TokenBuilder(frame.length);
  return buildLists(name, builder, verdicts, (row) => {
    const value = valueAt(column, row);
    const list = asList(value);
    if (list) for (const token of list) builder.add(wellFormed(token));
    else if (value === null)
      verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing, but must be a list of tokens`);
    else {
      const advice = typeof value === 'string' ? '. Split a text with Tokenizer or RegexTokenizer' : '';
      verdicts.fail(row, 'WRONG_TYPE', `${quote(name)} must be a list of strings${advice}`);
    }
  });
}

export interface Counting {
  readonly counter: TermCounter;
  /** A term's slot, or -1 if it is not counted. */
  slotOf(term: string): number;
  readonly binary: boolean;
  /** The least count that is kept in a row. Below 1, it is a share of the row's tokens. */
  readonly minTF: number;
}

export function countTokens(
  { offsets, tokens, terms }: TokenLists,
  { counter, slotOf, binary, minTF }: Counting,
  verdicts: Verdicts,
): SparseRows {
  verdicts.budget?.hold(ENTRY_BYTES * tokens.length);
  const slots = new Int32Array(terms.length);
  for (let code = 0; code < terms.length; code++) slots[code] = slotOf(terms[code]);
  const builder = new SparseBuilder(verdicts.length, tokens.length);
  for (let row = 0; row < verdicts.length; row++) {
    for (let at = offsets[row]; at < offsets[row + 1]; at++) if (slots[tokens[at]] >= 0) counter.add(slots[tokens[at]]);
    counter.flush(builder, row, binary, minTF >= 1 ? minTF : (offsets[row + 1] - offsets[row]) * minTF);
  }
  return builder.build();
}
