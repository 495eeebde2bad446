import { z } from 'zod';
import { API_LIMITS } from './limits.ts';

export const pageQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(API_LIMITS.page.max).default(100).describe('The most items to return.'),
  after: z.string().optional().describe("The previous page's `next`."),
});

/** For a list whose cursor is a number. */
export const numberedPageQuery = pageQuery.extend({
  after: z.coerce.number().int().min(0).optional().describe("The previous page's `next`."),
});

export type PageQuery = z.output<typeof pageQuery>;

/** The reply of a list route: the items under their own name, and the cursor. */
export function pageOf<Name extends string, Item extends z.ZodType>(name: Name, item: Item) {
  const items = { [name]: z.array(item) } as Record<Name, z.ZodArray<Item>>;
  return z.object({
    ...items,
    next: z.string().nullable().describe('Pass as `after` for more. Null on the last page.'),
  });
}

/** A page of unique keys. The cursor is the last key, so adding or deleting items between pages skips nothing. */
export function paginate(
  keys: readonly string[],
  { limit, after }: PageQuery,
  order: 'ascending' | 'descending' = 'ascending',
): { keys: string[]; next: string | null } {
  const ascending = order === 'ascending';
  const rest = keys.filter((key) => after === undefined || (ascending ? key > after : key < after)).sort();
  if (!ascending) rest.reverse();
  return { keys: rest.slice(0, limit), next: rest.length > limit ? rest[limit - 1] : null };
}

/** The items of a page, less those that were deleted after their keys were listed. */
export async function loadPage<Item>(
  keys: readonly string[],
  load: (key: string) => Promise<Item | undefined>,
): Promise<Item[]> {
  const items: (Item | undefined)[] = await Promise.all(keys.map(load));
  return items.filter((item) => item !== undefined);
}
