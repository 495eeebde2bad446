import { z } from 'zod';
import { decoderKeys, encoderKeys } from '../../formats/index.ts';
import { COMPRESSIONS } from '../../kafka/index.ts';
import { duration } from '../../spec/index.ts';

export const topicName = z
  .string()
  .regex(/^(?!\.\.?$)[\w.-]{1,249}$/, 'must be a name of up to 249 letters, digits, dots, underscores and hyphens');

const type = z.literal('kafka');
const compression = z.enum(COMPRESSIONS).default('none').describe('How record batches are compressed.');

export const kafkaSourceSpec = z
  .strictObject({
    type,
    topic: topicName.optional().describe('The topic to read.'),
    topics: z.array(topicName).min(1).optional().describe('Several topics to read, in place of `topic`.'),
    ...decoderKeys,
    groupId: z
      .string()
      .min(1)
      .max(249)
      .optional()
      .describe("The consumer group, and the prefix of the transactional ids. The stream's name by default."),
    startingOffsets: z
      .enum(['earliest', 'latest'])
      .default('earliest')
      .describe('Where a new stream starts. A partition that is added later is always read from its start.'),
    failOnDataLoss: z
      .boolean()
      .default(true)
      .describe('Stop if records were removed before they were read. With false, warn and go on from the oldest.'),
    sessionTimeout: duration
      .optional()
      .describe("How long a silent scorer keeps its partitions. 10s by default; the broker's minimum is usually 6s."),
  })
  .refine(({ topic, topics }) => (topic === undefined) !== (topics === undefined), {
    error: 'needs either topic or topics, and not both',
  });

export const kafkaSinkSpec = z.strictObject({
  type,
  topic: topicName.describe(
    'The topic to write to. If it is missing, it is created with as many partitions as the input.',
  ),
  ...encoderKeys,
  partitionBy: z
    .enum(['partition', 'key'])
    .default('partition')
    .describe(
      "`partition` keeps the input's partition number where the topics have equally many. `key` always hashes the key, as the Java client does.",
    ),
  compression,
});

export const kafkaDeadLetterSpec = z.strictObject({
  type,
  topic: topicName.describe('The topic for records that fail.'),
  compression,
});

export type KafkaSourceSpec = z.output<typeof kafkaSourceSpec>;
export type KafkaSinkSpec = z.output<typeof kafkaSinkSpec>;
export type KafkaDeadLetterSpec = z.output<typeof kafkaDeadLetterSpec>;
