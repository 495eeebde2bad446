import type { Documents, Registry } from '../registry/index.ts';
import { modelRefsOf, parseStreamSpec } from './spec/stream.ts';
import { streamLeaseName } from './standby.ts';

/** A stream as the API keeps it, for scorer services to run. */
export interface StoredStream {
  /** As it was sent, without defaults. */
  readonly spec: unknown;
  readonly paused: boolean;
  readonly updatedAt: string;
}

export const streamDocuments = (registry: Registry): Documents<StoredStream> => registry.documents('streams');

/** Stores the stream, and with it a claim on its models. */
export async function storeStream(
  registry: Registry,
  written: unknown,
  paused: boolean,
  expected?: string | null,
): Promise<void> {
  const spec = parseStreamSpec(written);
  const stored = { spec: written, paused, updatedAt: new Date().toISOString() };
  await streamDocuments(registry).put(spec.name, stored, { uses: modelRefsOf(spec), expected });
}

/** Removes the stream, and the snapshots of its history that the registry holds. Its position is kept. */
export async function deleteStream(registry: Registry, name: string): Promise<void> {
  await streamDocuments(registry).delete(name);
  const snapshots = registry.snapshots(name);
  // Otherwise its scorer would write another snapshot as it stops.
  if (await snapshots.exist()) await registry.revokeLease(streamLeaseName(name));
  await snapshots.clear();
}
