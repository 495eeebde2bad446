import type { Documents, Registry } from '../registry/index.ts';
import { modelRefsOf, parseStreamSpec } from './spec/stream.ts';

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
