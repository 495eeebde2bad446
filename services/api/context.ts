import type { Logger } from '../../libs/core/index.ts';
import type { JobQueue, JobStore } from '../../libs/jobs/index.ts';
import type { Registry } from '../../libs/registry/index.ts';
import type { ModelCache } from './model-cache.ts';
import type { Offload } from './offload.ts';

/** What the routes work with. It is built once, when the service starts. */
export interface ApiContext {
  readonly registry: Registry;
  /** Absolute, and it exists. */
  readonly dataDir: string;
  readonly models: ModelCache;
  readonly offload: Offload;
  readonly jobs: JobStore;
  readonly queue: JobQueue;
  readonly logger: Logger;
  /** Throws, with the reason, until the API can serve. */
  ready(): Promise<void>;
}
