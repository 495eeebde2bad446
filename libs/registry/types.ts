import type { Fenced } from './leases.ts';
import type { Warn } from './store.ts';

export interface ModelInfo {
  readonly name: string;
  /** The versions that are kept, oldest first. Never empty. */
  readonly versions: readonly number[];
  readonly latest: number;
  readonly aliases: Readonly<Record<string, number>>;
  readonly updatedAt: string;
}

/** What is stored about a version. None of it ever changes. */
export interface VersionRecord<Summary = unknown> {
  readonly name: string;
  readonly version: number;
  readonly createdAt: string;
  /** Of the artifact, as `sha256:…`. */
  readonly checksum: string;
  readonly size: number;
  readonly summary: Summary;
}

export interface VersionInfo<Summary = unknown> extends VersionRecord<Summary> {
  /** The aliases that pointed here when it was read. */
  readonly aliases: readonly string[];
}

export interface LoadedVersion<Summary = unknown> extends VersionInfo<Summary> {
  readonly artifact: Buffer;
}

export interface AliasMove {
  readonly alias: string;
  /** Null when the alias was created. */
  readonly from: number | null;
  /** Null when the alias was deleted. */
  readonly to: number | null;
  readonly action: 'publish' | 'promote' | 'rollback' | 'delete';
  readonly at: string;
}

/** The registry does not look inside either part. */
export interface NewVersion<Summary = unknown> {
  readonly artifact: Uint8Array;
  /** JSON that lists can show without loading the artifact. */
  readonly summary: Summary;
}

export interface PublishOptions extends Fenced {
  /** Makes a retry safe: if a kept version was published with this token, that version is returned instead. */
  readonly token?: string;
  /** Moves this alias to the new version, in the same write. */
  readonly alias?: string;
  /** Removes all but this many of the newest versions, sparing those that an alias or a stream uses. */
  readonly retain?: number;
  /** Takes this call's warnings, in place of the registry's own `warn`. */
  readonly warn?: Warn;
}

export interface MoveOptions extends Fenced {
  /** The version that the alias must be at, or null if it must not exist. Otherwise the call throws CONFLICT. */
  readonly expected?: number | null;
}
