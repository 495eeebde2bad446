import type { Limit } from '../core/index.ts';

export const KAFKA_LIMITS = {
  expandedBatch: {
    max: 128 * 2 ** 20,
    of: 'bytes in one Kafka record batch after decompression (a larger one is a dead letter)',
  },
  microBatch: { max: 4 * 2 ** 20, of: 'bytes of Kafka records, after decompression, at which a micro-batch ends' },
  letterMessage: { max: 1000, of: "characters of an error message in a dead letter's header (the rest is cut)" },
  stall: { max: 300, of: 'seconds for which a Kafka stream waits out an outage before it stops' },
} satisfies Record<string, Limit>;
