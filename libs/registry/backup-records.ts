import { z } from 'zod';
import { quote, ScorelineError } from '../core/index.ts';
import { decodeRecord } from './encoding.ts';
import { MODELS, MOVES_PER_PAGE } from './model-index.ts';
import { SNAPSHOTS } from './snapshots.ts';
import type { Write } from './store.ts';
import { USES } from './uses.ts';

const count = z.int().min(0);

/** What the registry relies on in each kind of its own records. Documents are checked by those who read them. */
const SHAPES = new Map<string, z.ZodType>([
  [
    MODELS,
    z.object({
      nextVersion: count,
      versions: z.array(z.object({ version: count })),
      aliases: z.array(z.object({ alias: z.string(), version: count, earlier: z.array(count) })),
      moves: count,
    }),
  ],
  ['versions', z.object({ name: z.string(), version: count, checksum: z.string() })],
  ['history', z.array(z.object({ alias: z.string() }))],
  [SNAPSHOTS, z.array(z.object({ id: z.string(), pieces: count.max(2 ** 20), bytes: count }))],
  [USES, z.array(z.object({ user: z.string(), ref: z.object({ name: z.string() }) }))],
]);

/** Refuses a record of a backup that would break the registry once restored. `earlier` counts the records before it. */
export function checkBackupRecord({ key, value }: Write, earlier: number, file: string): void {
  const shape = SHAPES.get(key[0]);
  if (!shape || !value) return;
  const what = `The record ${quote(key.join('/'))} in ${file}`;
  const record = decodeRecord<{ moves: number }>(value, what);
  // A model's pages of history come before its index.
  if (!shape.safeParse(record).success || (key[0] === MODELS && record.moves > earlier * MOVES_PER_PAGE))
    throw new ScorelineError('BAD_FILE', `${what} is damaged. Restore another backup.`);
}
