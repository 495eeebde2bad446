import { z } from 'zod';
import { COMPRESSIONS } from '../../kafka/index.ts';

export const topicName = z
  .string()
  .regex(/^(?!\.\.?$)[\w.-]{1,249}$/, 'must be a name of up to 249 letters, digits, dots, underscores and hyphens');

export const compression = z.enum(COMPRESSIONS).default('none').describe('How record batches are compressed.');
