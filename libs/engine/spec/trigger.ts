import { z } from 'zod';
import { duration } from '../../spec/index.ts';
import { ENGINE_LIMITS } from '../limits.ts';

export const triggerSchema = z.strictObject({
  interval: duration.optional().describe('At most one micro-batch starts in this time. By default there is no wait.'),
  maxRecords: z
    .int()
    .min(1)
    .max(ENGINE_LIMITS.batch.max)
    .default(50_000)
    .describe('The most records in one micro-batch.'),
});

export type Trigger = z.output<typeof triggerSchema>;
