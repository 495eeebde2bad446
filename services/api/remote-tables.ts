/* The API's subprocesses ask it for the rows of live tables, so that a table is held once, and all requests see the same rows. */
import type { FoundRows, TableShape } from '../../libs/frame/index.ts';
import type { EnrichContext, LookupCount } from '../../libs/ml/index.ts';
import { askParent } from '../../libs/process/index.ts';

export type TableQuestion =
  { readonly shape: TableShape; readonly keys: readonly (string | null)[] } | { readonly count: LookupCount };

/** In a subprocess. `bound` names the API's live tables. */
export function remoteLookups(bound: readonly string[]): EnrichContext {
  const ask = (question: TableQuestion): Promise<FoundRows> => askParent(question);
  return {
    tableFor: (shape) => (bound.includes(shape.name) ? { shape, find: (keys) => ask({ shape, keys }) } : undefined),
    onLookup: (count) => void ask({ count }),
  };
}

/** In the API's own process. */
export async function answerLookup({ tableFor, onLookup }: EnrichContext, question: TableQuestion): Promise<FoundRows> {
  if ('count' in question) {
    onLookup?.(question.count);
    return [];
  }
  const table = tableFor?.(question.shape);
  if (!table) throw new TypeError(`A subprocess asked for the table ${question.shape.name}, which is not bound`);
  return table.find(question.keys);
}
