import { CONNECTOR_LIMITS } from '../limits.ts';

/** How many finished files the sink keeps marks for. Only an uncommitted batch can come again, so older files need none. */
export const FINISHED_ORIGINS_KEPT = 2 * CONNECTOR_LIMITS.filesPerBatch.max;

/**
 * How many names the source remembers after their files have gone, so that an editor's save or a brief unmount repeats
 * nothing. The source must remember a name for longer than the sink, which would drop a new file of that name as a repeat.
 */
export const GONE_NAMES_KEPT = 2 * FINISHED_ORIGINS_KEPT;
