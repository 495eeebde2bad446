import { ScorelineError } from '../../core/index.ts';
import type { ByteSlices } from '../../frame/index.ts';
import { RecordWriter } from '../repairs/write-records.ts';
import type { KafkaContext } from '../settings.ts';
import { topicName } from '../spec.ts';
import { type Destination, Outlet } from './outlet.ts';
import { routeByKey } from './route.ts';

/** Writes messages to a topic, with no transaction. Calls to `send` must not overlap. */
export class KafkaProducer {
  readonly #outlet: Outlet;
  #sent = 0;

  constructor(destination: Destination, context: KafkaContext) {
    const { error } = topicName.safeParse(destination.topic);
    if (error) throw new ScorelineError('BAD_USAGE', `The topic ${error.issues[0].message}.`);
    this.#outlet = new Outlet(destination, context);
  }

  /** Creates the topic if it is missing. */
  open(): Promise<void> {
    return this.#outlet.open();
  }

  /** Keys are hashed as the Java client does. Messages with no key go to each partition in turn. */
  async send(values: ByteSlices, keys?: ByteSlices): Promise<void> {
    const outlet = this.#outlet;
    const { topic, rules, partitionCount } = outlet;
    const { length } = values.starts;
    const writer = new RecordWriter({ values, keys });
    for (let row = 0; row < length; row++) {
      if (writer.sizeAlone(row) <= rules.maxMessageBytes) continue;
      throw new ScorelineError(
        'RECORD_TOO_LARGE',
        `Record ${this.#sent + row + 1} takes ${writer.sizeAlone(row)} bytes, and the max.message.bytes of ${topic} is ${rules.maxMessageBytes}.`,
      );
    }
    const targets = routeByKey(length, keys, partitionCount, (row) => (this.#sent + row) % partitionCount);
    await outlet.deliver(await outlet.pack(writer, targets));
    this.#sent += length;
  }

  async close(): Promise<void> {
    this.#outlet.close();
  }
}
