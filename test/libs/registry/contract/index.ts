import { describe } from 'vitest';
import type { Locate } from '../support.ts';
import { aliasContract } from './aliases.ts';
import { backupContract } from './backups.ts';
import { processContract } from './processes.ts';
import { versionContract } from './versions.ts';

/** What every store must do. */
export function registryContract(locate: Locate) {
  describe('versions', () => versionContract(locate));
  describe('aliases, documents and leases', () => aliasContract(locate));
  describe('several processes', () => processContract(locate));
  describe('a backup', () => backupContract(locate));
}
