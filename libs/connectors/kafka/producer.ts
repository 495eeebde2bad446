import { ScorelineError } from '../../core/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { RecordWriter } from '../../kafka/index.ts';
import type { ClientOptions } from './connection.ts';
import { partitionsByKey } from './partitioner.ts';
import { topicName } from './spec.ts';
import { type Destination, TopicWriter } from './topic-writer.ts';

/** Writes messages to a topic, with no transaction. Calls to `send` must not overlap. */
export class KafkaProducer {
  readonly #topicWriter: TopicWriter;
  #sent = 0;

  constructor(destination: Destination, client: ClientOptions) {
    const { error } = topicName.safeParse(destination.topic);
    if (error) throw new ScorelineError('BAD_USAGE', `The topic ${error.issues[0].message}.`);
    this.#topicWriter = new TopicWriter(destination, client);
  }

  /** Creates the topic if it is missing. */
  open(): Promise<void> {
    return this.#topicWriter.open();
  }

  /** Keys are hashed as the Java client does. Messages with no key go to each partition in turn. */
  async send(values: ByteSlices, keys?: ByteSlices): Promise<void> {
    const topicWriter = this.#topicWriter;
    const { topic, config, partitionCount } = topicWriter;
    const { length } = values.starts;
    const writer = new RecordWriter({ values, keys });
    for (let row = 0; row < length; row++) {
      if (writer.sizeAlone(row) <= config.maxMessageBytes) continue;
      throw new ScorelineError(
        'RECORD_TOO_LARGE',
        `Record ${this.#sent + row + 1} takes ${writer.sizeAlone(row)} bytes, and the max.message.bytes of ${topic} is ${config.maxMessageBytes}.`,
      );
    }
    const targets = partitionsByKey(length, keys, partitionCount, (row) => (this.#sent + row) % partitionCount);
    await topicWriter.send(await topicWriter.toRecordBatches(writer, targets));
    this.#sent += length;
  }

  async close(): Promise<void> {
    this.#topicWriter.close();
  }
}
