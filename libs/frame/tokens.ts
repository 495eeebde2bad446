import type { Column, TextColumn } from './column.ts';

/** A list of tokens for each row. Tokens are coded, so work on a term is done once however often it occurs. */
export interface TokenLists {
  /** Row n has the tokens from `offsets[n]` up to `offsets[n + 1]`. */
  readonly offsets: Int32Array;
  /** Indexes into `terms`. */
  readonly tokens: Int32Array;
  /** No two are equal, but some may be unused. */
  readonly terms: readonly string[];
}

/** Kept beside the columns and not in them, so that a changed copy of a column cannot carry tokens that are not its own. */
const LISTS = new WeakMap<Column, TokenLists>();

function jsonOf({ offsets, tokens, terms }: TokenLists): string[] {
  const quoted: (string | undefined)[] = new Array(terms.length);
  return Array.from({ length: offsets.length - 1 }, (_, row) => {
    const items: string[] = [];
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      const code = tokens[at];
      quoted[code] ??= JSON.stringify(terms[code]);
      items.push(quoted[code]);
    }
    return `[${items.join(',')}]`;
  });
}

/** A `json` column of arrays of strings. Its JSON is written only if something reads it, which the text stages do not. */
export function tokenColumn(lists: TokenLists): TextColumn {
  const codes = new Int32Array(lists.offsets.length - 1);
  for (let row = 0; row < codes.length; row++) codes[row] = row;
  let dictionary: string[] | undefined;
  const column: TextColumn = {
    type: 'json',
    codes,
    get dictionary() {
      dictionary ??= jsonOf(lists);
      return dictionary;
    },
  };
  LISTS.set(column, lists);
  return column;
}

/** The tokens of a column that {@link tokenColumn} made. */
export const tokensOf = (column: Column): TokenLists | undefined => LISTS.get(column);

export function takeTokens(from: TokenLists, rows: Int32Array): TokenLists {
  const offsets = new Int32Array(rows.length + 1);
  for (let i = 0; i < rows.length; i++) offsets[i + 1] = offsets[i] + from.offsets[rows[i] + 1] - from.offsets[rows[i]];
  const tokens = new Int32Array(offsets[rows.length]);
  for (let i = 0; i < rows.length; i++)
    tokens.set(from.tokens.subarray(from.offsets[rows[i]], from.offsets[rows[i] + 1]), offsets[i]);
  return { offsets, tokens, terms: from.terms };
}
