import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type Admin, Kafka, logLevel } from 'kafkajs';
import { pause } from '../../libs/core/index.ts';
import { PARTITIONS } from './contender.ts';

/** What kcat puts after a key and after a value. Long enough not to occur in a binary format's bytes. */
const KEY_END = '<|key|>';
const VALUE_END = '<|end|>';

/** librdkafka stops fetching for a second whenever its queue is full. */
export const DEEP_QUEUE = ['-X', 'queued.min.messages=10000000', '-X', 'queued.max.messages.kbytes=2000000'];

export function frame(key: number, value: string | Uint8Array): Buffer {
  return Buffer.concat([Buffer.from(`${key}${KEY_END}`), Buffer.from(value), Buffer.from(VALUE_END)]);
}

/** Fills, watches and reads topics with clients that are not Scoreline's: kcat, and stock kafkajs for offsets. */
export class Topics {
  readonly brokers: string;
  readonly #admin: Admin;
  #count = 0;

  constructor(brokers: string) {
    this.brokers = brokers;
    this.#admin = new Kafka({
      brokers: brokers.split(','),
      logLevel: logLevel.NOTHING,
      connectionTimeout: 10_000,
    }).admin();
  }

  async create(stem: string): Promise<string> {
    const topic = `${stem}-${++this.#count}`;
    await this.#admin.createTopics({ topics: [{ topic, numPartitions: PARTITIONS }], waitForLeaders: false });
    // A new partition has no leader for a moment, and kafkajs does not wait for one.
    for (let tries = 0; tries < 100 && (await this.size(topic).catch(() => undefined)) === undefined; tries++)
      await pause(50);
    return topic;
  }

  async delete(...topics: string[]): Promise<void> {
    await this.#admin.deleteTopics({ topics });
  }

  /** The records written so far, and a marker for each transaction in each partition. */
  async size(topic: string): Promise<number> {
    return (await this.#admin.fetchTopicOffsets(topic)).reduce((sum, { high }) => sum + Number(high), 0);
  }

  /** Closes the connection until the next call, since an idle one wakes up every millisecond. */
  rest(): Promise<void> {
    return this.#admin.disconnect();
  }

  /** A producer that takes framed records on its standard input. */
  producer(topic: string, lingerMs: number): ChildProcessWithoutNullStreams {
    return this.#kcat('-P', topic, '-K', KEY_END, '-D', VALUE_END, '-X', `linger.ms=${lingerMs}`);
  }

  consumer(topic: string, ...flags: string[]): ChildProcessWithoutNullStreams {
    return this.#kcat(
      '-C',
      topic,
      '-q',
      '-o',
      'beginning',
      '-X',
      'isolation.level=read_committed',
      ...DEEP_QUEUE,
      ...flags,
    );
  }

  async fill(topic: string, chunks: Iterable<Buffer>): Promise<void> {
    const kcat = this.producer(topic, 20);
    const [[status]] = await Promise.all([once(kcat, 'exit'), pipeline(Readable.from(chunks), kcat.stdin)]);
    if (status !== 0) throw new Error(`kcat could not fill ${topic}`);
  }

  /** Calls `visit` for every committed record. */
  async read(topic: string, visit: (key: number, bytes: Buffer, start: number, end: number) => void): Promise<void> {
    let rest: Buffer = Buffer.alloc(0);
    for await (const chunk of this.consumer(topic, '-e', '-f', `%k${KEY_END}%s${VALUE_END}`).stdout) {
      const bytes = Buffer.concat([rest, chunk]);
      const text = bytes.toString('latin1');
      let at = 0;
      for (let end = text.indexOf(VALUE_END); end >= 0; end = text.indexOf(VALUE_END, at)) {
        const keyEnd = text.indexOf(KEY_END, at);
        visit(Number(text.slice(at, keyEnd)), bytes, keyEnd + KEY_END.length, end);
        at = end + VALUE_END.length;
      }
      rest = bytes.subarray(at);
    }
  }

  #kcat(mode: '-P' | '-C', topic: string, ...flags: string[]): ChildProcessWithoutNullStreams {
    return spawn('kcat', [mode, '-b', this.brokers, '-t', topic, '-X', 'socket.nagle.disable=true', ...flags]);
  }
}
