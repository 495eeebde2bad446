import { createWriteStream } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { z } from 'zod';
import { messageOf, quote, ScorelineError } from '../core/index.ts';
import { checkBackupRecord } from './backup-records.ts';
import { DOCUMENT_KINDS } from './documents.ts';
import { checkFormat, encodeRecord, FORMAT } from './encoding.ts';
import { artifactKey, historyKey, indexKey, MODELS, ModelIndex, recordKey } from './model-index.ts';
import { openStore, type RegistryOptions, warnOf } from './open.ts';
import { SNAPSHOTS, StreamSnapshots } from './snapshots.ts';
import { type Condition, type Key, newRevision, type Store, type Write } from './store.ts';
import { USES } from './uses.ts';

/** A backup is gzipped JSON Lines: this header, a line for each key, and a line that counts them. */
const headerSchema = z.object({ format: z.literal('scoreline-registry'), formatVersion: z.int() });
const lineSchema = z.union([
  z.object({ key: z.tuple([z.string().regex(/^[a-z]+$/), z.string()]), value: z.base64() }),
  z.object({ end: z.int() }),
]);

const PERSISTENT_KINDS = Object.entries(DOCUMENT_KINDS).flatMap(([kind, { persistent }]) => (persistent ? kind : []));
/** These collections make the rest visible. They are restored last, in one commit, so a failed restore shows nothing. */
const ROOTS = [MODELS, USES, SNAPSHOTS, ...PERSISTENT_KINDS];

export interface BackupCounts {
  readonly models: number;
  readonly streams: number;
}

function countsOf(keys: readonly Key[]): BackupCounts {
  // A deleted model leaves its index behind, so models are counted by their versions.
  const count = (collection: string): number =>
    new Set(keys.filter(([own]) => own === collection).map(([, name]) => name.split('/')[0])).size;
  return { models: count('versions'), streams: count('streams') };
}

/** Each model as it stood when its index was read. Versions never change, so they need no snapshot. */
async function* entriesOf(store: Store): AsyncGenerator<readonly [Key, Buffer]> {
  for (const name of await store.list(MODELS)) {
    const index = await ModelIndex.read(store, name);
    const parts = index.versions.flatMap((version) => [recordKey(name, version), artifactKey(name, version)]);
    for (const key of [...parts, ...Array.from({ length: index.historyPages }, (_, page) => historyKey(name, page))]) {
      const entry = await store.read(key);
      if (!entry)
        throw new ScorelineError('CONFLICT', `Part of ${quote(name)} was deleted during the backup. Run it again.`);
      yield [key, entry.value];
    }
    yield [indexKey(name), encodeRecord(index.state)];
  }
  // Before the checkpoints, since a snapshot that is ahead of its stream's checkpoint is of no use.
  for (const stream of await store.list(SNAPSHOTS)) yield* new StreamSnapshots(store, stream).entries();
  for (const kind of PERSISTENT_KINDS) {
    for (const name of await store.list(kind)) {
      for (const key of [
        [kind, name],
        [USES, `${kind}/${name}`],
      ] as const) {
        const entry = await store.read(key);
        if (entry) yield [key, entry.value];
      }
    }
  }
}

export async function exportRegistry(location: string, file: string): Promise<BackupCounts> {
  const store = await openStore(location);
  const keys: Key[] = [];
  async function* lines(): AsyncGenerator<string> {
    yield `${JSON.stringify({ format: 'scoreline-registry', formatVersion: FORMAT })}\n`;
    for await (const [key, value] of entriesOf(store)) {
      keys.push(key);
      yield `${JSON.stringify({ key, value: value.toString('base64') })}\n`;
    }
    yield `${JSON.stringify({ end: keys.length })}\n`;
  }
  // Written to a temporary file, so that a failure does not ruin the last good backup.
  const draft = `${file}.${newRevision()}.tmp`;
  try {
    await pipeline(lines, createGzip(), createWriteStream(draft, { flush: true }));
    await rename(draft, file);
    return countsOf(keys);
  } catch (cause) {
    if (cause instanceof ScorelineError) throw cause;
    const reason = messageOf(cause).replace(draft, file);
    throw new ScorelineError('IO_FAILED', `Cannot write the backup: ${reason}`, { cause });
  } finally {
    await Promise.all([rm(draft, { force: true }), store.close()]);
  }
}

async function* readBackup(file: string): AsyncGenerator<Write> {
  const handle = await open(file).catch(() => {
    throw new ScorelineError('FILE_NOT_FOUND', `Cannot read the backup ${file}`);
  });
  let count = -1;
  let ended = false;
  const input = createGunzip();
  const lines = createInterface({ input });
  pipeline(handle.createReadStream(), input).catch(() => {});
  try {
    for await (const text of lines) {
      if (count++ < 0) {
        checkFormat(headerSchema.parse(JSON.parse(text)).formatVersion, file);
        continue;
      }
      const line = lineSchema.parse(JSON.parse(text));
      if ('key' in line) yield { key: line.key, value: Buffer.from(line.value, 'base64') };
      ended = 'end' in line && line.end === count - 1;
    }
    // Only now has gzip's checksum, which follows the last line, been checked.
    if (ended) return;
  } catch (error) {
    if (error instanceof ScorelineError) throw error;
  } finally {
    // If `lines` stayed open, closing the file would make it emit an error that nothing catches.
    lines.close();
    await handle.close();
  }
  throw new ScorelineError('BAD_FILE', `${file} is cut short, or is not a file that scoreline models backup wrote.`);
}

export async function restoreRegistry(
  location: string,
  file: string,
  options: RegistryOptions = {},
): Promise<BackupCounts> {
  const store = await openStore(location, options);
  const refuse = (): ScorelineError =>
    new ScorelineError(
      'CONFLICT',
      `${store.location} is not empty. Restore into a new folder, or under another ?prefix= in Redis.`,
    );
  try {
    for (const collection of [MODELS, ...PERSISTENT_KINDS])
      if ((await store.list(collection)).length > 0) throw refuse();
    const roots: Write[] = [];
    const keys: Key[] = [];
    for await (const write of readBackup(file)) {
      checkBackupRecord(write, keys.length, file);
      keys.push(write.key);
      if (ROOTS.includes(write.key[0])) roots.push(write);
      else await store.commit({ writes: [write] });
    }
    const conditions = roots.map(({ key }): Condition => [key, null]);
    const durable = { what: 'the restored registry', warn: warnOf(options) };
    if (roots.length > 0 && (await store.commit({ conditions, writes: roots, announce: true, durable })) === undefined)
      throw refuse();
    return countsOf(keys);
  } finally {
    await store.close();
  }
}
