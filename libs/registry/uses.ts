import { quote } from '../core/index.ts';
import { decodeRecord, encodeRecord } from './encoding.ts';
import { type ModelRef, toModelRef } from './refs.ts';
import type { Key, Store, Write } from './store.ts';

export const USES = 'uses';

/** A document's claim on a model, which keeps the model from being deleted or pruned. */
export interface Use {
  /** Such as `"titanic-live" in streams`. */
  readonly user: string;
  readonly ref: ModelRef;
}

/** Claims are stored beside their document, so that a deletion need not read every document to find them. */
export function writeUses(kind: string, name: string, refs: readonly (ModelRef | string)[], ttlMs?: number): Write {
  const key: Key = [USES, `${kind}/${name}`];
  const uses = refs.map((ref): Use => ({ user: `${quote(name)} in ${kind}`, ref: toModelRef(ref) }));
  return { key, value: uses.length > 0 ? encodeRecord(uses) : null, ttlMs };
}

export async function usesOf(store: Store, model: string): Promise<Use[]> {
  const entries = await Promise.all((await store.list(USES)).sort().map((name) => store.read([USES, name])));
  return entries
    .flatMap((entry) => (entry ? decodeRecord<Use[]>(entry.value, 'The list of models in use') : []))
    .filter((use) => use.ref.name === model);
}
