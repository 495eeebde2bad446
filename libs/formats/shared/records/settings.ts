import { ScorelineError } from '../../../core/index.ts';
import { applyingSettings } from '../../../frame/index.ts';
import type { RecordDecoder } from './contract.ts';
import type { DecoderOptions } from './options.ts';

/** Adds to a format's decoder what is the same for every format: the source's settings for values, and Debezium's tombstones. */
export function withSettings(decoder: RecordDecoder, options: DecoderOptions): RecordDecoder {
  if (options.unwrap !== undefined && (options.format === 'csv' || options.format === 'text'))
    throw new ScorelineError('BAD_SPEC', `A ${options.format} message has no fields inside fields. Remove unwrap`);
  const settled = applyingSettings(options);
  /** A decoder drops only deletes. The tombstone after one may come in a later batch, and for another model's fields. */
  let hasDeletes = options.unwrap === 'after';
  return {
    async decode(messages, fields, verdicts, ...rest) {
      for (let row = 0; hasDeletes && row < verdicts.length; row++) if (messages.starts[row] < 0) verdicts.drop(row);
      const { dropped } = verdicts;
      const frame = await decoder.decode(messages, settled(fields), verdicts, ...rest);
      hasDeletes ||= verdicts.dropped > dropped;
      return frame;
    },
  };
}
