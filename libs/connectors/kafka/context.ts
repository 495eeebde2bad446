import type { Logger } from '../../core/index.ts';
import type { CodecContext } from '../../formats/index.ts';
import type { KafkaSettings } from '../../kafka/index.ts';

/** What a Kafka source or sink needs from the process that runs it. */
export interface KafkaContext extends Omit<CodecContext, 'topic'> {
  readonly settings: KafkaSettings;
  readonly logger: Logger;
}
