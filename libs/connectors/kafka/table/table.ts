import { z } from 'zod';
import { counted, every, messageOf, quote, ScorelineError } from '../../../core/index.ts';
import { createDecoder, decoderKeys } from '../../../formats/index.ts';
import type { FoundRows, TableShape } from '../../../frame/index.ts';
import { Cluster, describeTopicConfig, hasTopic, isFault, listOffsets } from '../../../kafka/index.ts';
import { duration, durationMs } from '../../../spec/index.ts';
import { defineTable, type LiveTable, type TableHealth } from '../../table.ts';
import { clientOptionsOf } from '../connection.ts';
import { topicName } from '../spec.ts';
import { TopicCopy, type TopicReaders } from './copy.ts';
import { createKeyReader, keyFormat } from './keys.ts';

/** Asking for the ends, and not waiting in a fetch, tells exactly when the copy was last whole. */
const POLL_MS = 100;
/** Compaction removes a tombstone in time, by default after a day. A copy that was cut off for long may have missed some. */
const READ_AGAIN_AFTER_MS = 10 * 60_000;

const schema = z.strictObject({
  type: z.literal('kafka'),
  topic: topicName.describe("A compacted topic. A record replaces its key's row, and a tombstone removes it."),
  keyFormat,
  ...decoderKeys,
  maxStaleness: duration
    .refine((value) => durationMs(value) >= 1000, 'must be at least 1s')
    .default('10s')
    .describe('How long the rows serve on while the topic cannot be followed. After that, records wait.'),
});

type Spec = z.output<typeof schema>;

const mayPass = (error: unknown): boolean => isFault(error) || (error instanceof ScorelineError && error.retriable);

class KafkaTable implements LiveTable {
  readonly shape: TableShape;
  readonly #spec: Spec;
  readonly #cluster: Cluster;
  readonly #readers: TopicReaders;
  readonly #maxStalenessMs: number;
  #copy: TopicCopy;
  #currentAt = 0;
  #caughtUpAt = Date.now();
  /** Why the last attempt to catch up failed. */
  #failure: { readonly error: unknown } | undefined;

  constructor(spec: Spec, shape: TableShape, cluster: Cluster, readers: TopicReaders) {
    this.shape = shape;
    this.#spec = spec;
    this.#cluster = cluster;
    this.#readers = readers;
    this.#maxStalenessMs = durationMs(spec.maxStaleness);
    this.#copy = new TopicCopy(shape, readers);
  }

  /** Reads the topic to its end, and from then on follows it. */
  async start(): Promise<void> {
    const { closed, logger } = this.#cluster;
    await this.#cluster.retry(() => this.#catchUp(), { timeoutMs: this.#maxStalenessMs });
    logger.info(
      {},
      `Read ${counted(this.#copy.rows.size, 'row')} of ${this.#title} from the topic ${this.#spec.topic}`,
    );
    void every(POLL_MS, closed, async () => {
      if (this.#failure && !mayPass(this.#failure.error)) return;
      this.#failure = await this.#catchUp().then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
    });
  }

  find(keys: readonly (string | null)[]): FoundRows {
    if (this.#failure && !mayPass(this.#failure.error)) throw this.#failure.error;
    const outage = this.#outage();
    if (outage) throw new ScorelineError('TABLE_UNAVAILABLE', `The table ${quote(this.shape.name)} ${outage}`);
    return this.#copy.rows.find(keys);
  }

  health(): TableHealth {
    const { rows, keyless, changedAt } = this.#copy;
    const { topic, keyFormat } = this.#spec;
    const unread = `leaves out ${counted(keyless, 'record')} of ${topic} with no key, or one that is not ${keyFormat}. Check keyFormat`;
    const problems = [this.#outage() ?? [], keyless > 0 ? unread : []].flat();
    return { held: { rows: rows.size, bytes: rows.bytes }, currentAt: this.#currentAt, changedAt, problems };
  }

  get #title(): string {
    return `the table ${quote(this.shape.name)}`;
  }

  #outage(): string | undefined {
    if (Date.now() - this.#currentAt <= this.#maxStalenessMs) return undefined;
    const cause = this.#failure ? `: ${messageOf(this.#failure.error)}` : '';
    return `is more than ${this.#spec.maxStaleness} behind the topic ${this.#spec.topic}${cause}`;
  }

  async #catchUp(): Promise<void> {
    const cluster = this.#cluster;
    const { topic } = this.#spec;
    const askedAt = Date.now();
    const partitions = cluster.partitionsOf([topic]);
    if (partitions.length === 0) throw new ScorelineError('TABLE_UNAVAILABLE', `The topic ${topic} is gone`);
    const ends = await listOffsets(cluster, partitions, 'stable');
    const goesOn = this.#copy.leadsTo(ends);
    if (!goesOn)
      cluster.logger.warn({}, `The topic ${topic} was truncated or made again, so ${this.#title} is read afresh`);
    const copy =
      goesOn && askedAt - this.#caughtUpAt < READ_AGAIN_AFTER_MS
        ? this.#copy
        : new TopicCopy(this.shape, this.#readers);
    await copy.readTo(cluster, ends);
    [this.#copy, this.#currentAt, this.#caughtUpAt] = [copy, askedAt, Date.now()];
  }
}

export const kafkaTable = defineTable({
  summary: 'A topic that is held in memory. It is read to its end before a record is scored, and then followed.',
  schema,
  example: { type: 'kafka', topic: 'customers' },
  access: ({ schemaFile }) => ({ files: [schemaFile] }),

  async open(spec, shape, context) {
    const { baseDir, env, logger, closed } = context;
    const { topic } = spec;
    const readers = {
      keys: await createKeyReader(spec.keyFormat, shape, { baseDir, env, topic }, spec.subject),
      values: await createDecoder(spec, { baseDir, env, topic }),
    };
    closed.throwIfAborted();
    const cluster = new Cluster(clientOptionsOf(context));
    closed.addEventListener('abort', () => cluster.close());
    // To create it, as a source does, would turn a misspelt name into a table in which every lookup misses.
    if (!(await hasTopic(cluster, topic)))
      throw new ScorelineError(
        'BAD_SPEC',
        `The table ${quote(shape.name)} is bound to the topic ${topic}, which does not exist`,
      );
    if ((await describeTopicConfig(cluster, topic))?.needsKeys === false)
      logger.warn(
        {},
        `The topic ${topic} is not compacted, so its retention will remove rows of the table ${quote(shape.name)}`,
      );
    const table = new KafkaTable(spec, shape, cluster, readers);
    await table.start();
    return table;
  },
});
