import { every, nearest, quote } from '../../core/index.ts';
import { type Cluster, childController, listOffsets, listTopics } from '../../kafka/index.ts';

const LOOK_MS = 3000;
const REMIND_MS = 300_000;

/** Warns of input topics that have never had a record, until they have. A misspelt name looks just like that. */
export class UnusedTopics {
  readonly #cluster: Cluster;
  readonly #topics: readonly string[];
  readonly #warnings = new Map<string, string>();
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(cluster: Cluster, topics: readonly string[]) {
    this.#cluster = cluster;
    this.#topics = topics;
    for (const topic of topics)
      this.#warnings.set(topic, `The topic ${topic} has never had a record. Check its name, and its producer.`);
  }

  get notices(): string[] {
    return Number.isFinite(this.#warnedAt) ? [...this.#warnings.values()] : [];
  }

  /** The only time that the cluster is asked about other topics. It lists just those that the user may see. */
  async created(topic: string): Promise<void> {
    const listed = await listTopics(this.#cluster).catch((): string[] => []);
    const others = listed.filter((name) => !name.startsWith('__') && !this.#topics.includes(name));
    const similar = nearest(topic, others);
    const advice = similar === undefined ? 'Check its name.' : `Did you mean ${quote(similar)}?`;
    this.#warnings.set(topic, `The topic ${topic} did not exist and was created, and has had no record. ${advice}`);
  }

  /** It asks the brokers, since the first record may go to a partition that another scorer reads. */
  async watch(): Promise<void> {
    const allUsed = childController(this.#cluster.closed);
    const look = async (): Promise<void> => {
      await this.#look().catch(() => {});
      if (this.#warnings.size === 0) allUsed.abort();
    };
    await look();
    void every(LOOK_MS, allUsed.signal, look);
  }

  async #look(): Promise<void> {
    const cluster = this.#cluster;
    const ends = await listOffsets(cluster, cluster.partitionsOf([...this.#warnings.keys()]), 'end');
    for (const { topic, offset } of ends) if (offset > 0) this.#warnings.delete(topic);
    if (performance.now() - this.#warnedAt < REMIND_MS) return;
    this.#warnedAt = performance.now();
    for (const [topic, warning] of this.#warnings) cluster.logger.warn({ topic }, warning);
  }
}
