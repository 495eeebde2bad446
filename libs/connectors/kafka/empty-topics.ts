import { every, nearest, quote, Throttle } from '../../core/index.ts';
import { type Cluster, childController, listOffsets, listTopics } from '../../kafka/index.ts';

const POLL_MS = 3000;
const REMIND_MS = 300_000;

/** Warns of input topics that have never had a record, until they have. A misspelt name looks just like that. */
export class EmptyTopics {
  readonly #cluster: Cluster;
  readonly #topics: readonly string[];
  readonly #warnings = new Map<string, string>();
  readonly #reminders = new Throttle(REMIND_MS);
  #checked = false;

  constructor(cluster: Cluster, topics: readonly string[]) {
    this.#cluster = cluster;
    this.#topics = topics;
    for (const topic of topics)
      this.#warnings.set(topic, `The topic ${topic} has never had a record. Check its name, and its producer.`);
  }

  get notices(): string[] {
    return this.#checked ? [...this.#warnings.values()] : [];
  }

  /** The only place that lists the cluster's other topics, to suggest a name. Kafka lists just those that the user may see. */
  async noteCreated(topic: string): Promise<void> {
    const listed = await listTopics(this.#cluster).catch((): string[] => []);
    const others = listed.filter((name) => !name.startsWith('__') && !this.#topics.includes(name));
    const similar = nearest(topic, others);
    const advice = similar === undefined ? 'Check its name.' : `Did you mean ${quote(similar)}?`;
    this.#warnings.set(topic, `The topic ${topic} did not exist and was created, and has had no record. ${advice}`);
  }

  /** Polls the end offsets, since the first record may go to a partition that another scorer reads. */
  async watch(): Promise<void> {
    const noneEmpty = childController(this.#cluster.closed);
    const check = async (): Promise<void> => {
      await this.#check().catch(() => {});
      if (this.#warnings.size === 0) noneEmpty.abort();
    };
    await check();
    void every(POLL_MS, noneEmpty.signal, check);
  }

  async #check(): Promise<void> {
    const cluster = this.#cluster;
    const ends = await listOffsets(cluster, cluster.partitionsOf([...this.#warnings.keys()]), 'end');
    for (const { topic, offset } of ends) if (offset > 0) this.#warnings.delete(topic);
    this.#checked = true;
    if (!this.#reminders.allows()) return;
    for (const [topic, warning] of this.#warnings) cluster.logger.warn({ topic }, warning);
  }
}
