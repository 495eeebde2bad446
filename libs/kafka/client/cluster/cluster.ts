import { hasCode, type Logger, ScorelineError, within } from '../../../core/index.ts';
import { CODES } from '../../protocol/error-codes.ts';
import { check, isFault, KafkaFault, NoToken, type Subject } from '../../protocol/errors.ts';
import { partitionName, type TopicPartition } from '../../protocol/partition.ts';
import type { PartitionAtEpoch } from '../../protocol/requests/fetch.ts';
import { type MetadataReply, metadataRequest } from '../../protocol/requests/metadata.ts';
import type { Request } from '../../protocol/wire.ts';
import { type Address, type KafkaSettings, showAddress } from '../../settings.ts';
import { hedge, type RetryOptions, retry } from '../retry.ts';
import { childController } from '../signals.ts';
import { Connections, type Lane } from './connections.ts';
import { isMajority, Topology } from './topology.ts';

const FIRST_CONTACT_MS = 3000;
const METADATA_TIMEOUT_MS = 5000;
/** A broker that has been silent this long is not waited for while others can answer. */
export const SLOW_BROKER_MS = 1000;
/** How soon a stream sees that partitions were added, or that a leader which still answers has been replaced. */
const REFRESH_EVERY_MS = 3000;

/** The brokers of one cluster: connections to them, and which of them leads what. */
export class Cluster {
  readonly logger: Logger;
  readonly connections: Connections;
  readonly topology = new Topology();
  /** Aborted by `close`. */
  readonly closed: AbortSignal;
  readonly #closing = childController();
  readonly #bootstrapBrokers: readonly Address[];
  /** The only topics that metadata is asked for. */
  readonly #watched = new Set<string>();
  readonly #listeners = new Set<() => void>();
  /**
   * Which address to ask next. It advances at every request, so the client cannot get stuck on a broker with stale
   * metadata.
   */
  #nextBroker = 0;
  #connecting: Promise<void> | undefined;
  #refreshing: Promise<unknown> | undefined;
  #refreshingFromMajority: Promise<boolean> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor({ settings, logger }: { settings: KafkaSettings; logger: Logger }) {
    this.#bootstrapBrokers = settings.brokers;
    this.logger = logger;
    this.connections = new Connections(settings, logger);
    this.closed = this.#closing.signal;
  }

  /** Makes first contact, and fails soon if no broker answers, since a wrong address is likelier than an outage. */
  connect(): Promise<void> {
    this.#connecting ??= this.#connect();
    return this.#connecting;
  }

  close(): void {
    this.#closing.abort();
    clearInterval(this.#timer);
    this.connections.close();
  }

  /** Retries until the cluster is closed, unless the options set an earlier end. */
  retry<T>(action: () => Promise<T>, options: Partial<RetryOptions> = {}): Promise<T> {
    return retry({ logger: this.logger, signal: this.closed, ...options }, action);
  }

  /** Reads these topics' metadata now, and keeps it fresh. A topic that does not exist has no partitions. */
  async watch(topics: readonly string[], operation?: Subject['operation']): Promise<void> {
    for (const topic of topics) this.#watched.add(topic);
    const reply = await this.#readMetadata();
    for (const topic of topics) {
      const code = reply.topics.get(topic)?.code ?? CODES.UNKNOWN_TOPIC_OR_PARTITION;
      if (code !== CODES.UNKNOWN_TOPIC_OR_PARTITION) check(code, `describe the topic ${topic}`, { topic, operation });
    }
  }

  /**
   * Reads the metadata again after a fault. Never throws: if the cluster is still failing, so will the caller's next
   * attempt.
   */
  async refresh(): Promise<void> {
    this.#refreshing ??= this.#readMetadata()
      .catch(() => {})
      .finally(() => {
        this.#refreshing = undefined;
      });
    await this.#refreshing;
  }

  /**
   * Reads the metadata from every broker, before a decision that must not rest on one stale answer. False if no
   * majority has answered.
   */
  refreshFromMajority(): Promise<boolean> {
    this.#refreshingFromMajority ??= this.#refreshFromMajority().finally(() => {
      this.#refreshingFromMajority = undefined;
    });
    return this.#refreshingFromMajority;
  }

  /** Calls the listener after every refresh, until the signal is aborted. */
  onRefresh(listener: () => void, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener('abort', () => this.#listeners.delete(listener));
  }

  partitionCount(topic: string): number {
    return this.topology.partitionCount(topic);
  }

  partitionsOf(topics: readonly string[]): TopicPartition[] {
    return topics.flatMap((topic) =>
      Array.from({ length: this.partitionCount(topic) }, (_, partition) => ({ topic, partition })),
    );
  }

  /** The leader's node id, or -1 while there is none. */
  leaderOf(partition: TopicPartition): number {
    return this.topology.leaderOf(partition).node;
  }

  withLeaderEpoch<P extends TopicPartition>(partition: P): P & PartitionAtEpoch {
    return { ...partition, leaderEpoch: this.topology.leaderOf(partition).epoch };
  }

  /** Calls the node that was found to lead `partition`. */
  async callLeader<Reply>(
    node: number,
    partition: TopicPartition,
    lane: Lane,
    request: Request<Reply>,
  ): Promise<Reply> {
    const address = this.topology.addressOf(node);
    if (!address) throw new KafkaFault(`${partitionName(partition)} has no leader`);
    return this.connections.call(address, lane, request);
  }

  /** For a request that a broker answers at once, from what it has in memory. */
  ask<Reply>(broker: Address, request: Request<Reply>): Promise<Reply> {
    return this.connections.call(broker, 'metadata', request, METADATA_TIMEOUT_MS);
  }

  /**
   * For a request that is safe to repeat. The bootstrap brokers stay among those tried, in case the others have moved.
   */
  callAny<Reply>(request: Request<Reply>): Promise<Reply> {
    const addresses = [
      ...new Map([...this.#bootstrapBrokers, ...this.topology.listed].map((at) => [showAddress(at), at])).values(),
    ];
    const first = this.#nextBroker++ % addresses.length;
    const attempts = [...addresses.slice(first), ...addresses.slice(0, first)].map(
      (address) => () => this.ask(address, request),
    );
    return hedge(attempts, SLOW_BROKER_MS);
  }

  callController<Reply>(request: Request<Reply>): Promise<Reply> {
    const address = this.topology.addressOf(this.topology.controller);
    return address ? this.connections.call(address, 'control', request) : this.callAny(request);
  }

  async #connect(): Promise<void> {
    try {
      await this.retry(() => this.#readMetadata(), { timeoutMs: FIRST_CONTACT_MS });
    } catch (error) {
      if (!hasCode(error, 'KAFKA_UNAVAILABLE') || !isFault(error.cause)) throw error;
      const { message } = error.cause;
      if (error.cause instanceof NoToken)
        throw new ScorelineError('KAFKA_UNAVAILABLE', `Cannot log in to Kafka: ${message}.`);
      const advice = /closed the connection|protocol|ECONNRESET|TLS|SSL/.test(message)
        ? 'Check that SCORELINE_KAFKA_TLS and SCORELINE_KAFKA_SASL_MECHANISM match what the listener expects.'
        : 'Check that Kafka is running, and --brokers or SCORELINE_BROKERS.';
      throw new ScorelineError('KAFKA_UNAVAILABLE', `Cannot reach Kafka (${message}). ${advice}`);
    }
    if (!this.closed.aborted) this.#timer = setInterval(() => this.refresh(), REFRESH_EVERY_MS).unref();
  }

  async #readMetadata(): Promise<MetadataReply> {
    const reply = await this.callAny(metadataRequest([...this.#watched]));
    if (!this.topology.merge(reply)) await this.refreshFromMajority();
    for (const listener of this.#listeners) listener();
    return reply;
  }

  async #refreshFromMajority(): Promise<boolean> {
    const request = metadataRequest([...this.#watched]);
    const replies: MetadataReply[] = [];
    const ask = (address: Address): Promise<unknown> =>
      this.ask(address, request).then(
        (reply) => reply.brokers.size > 0 && replies.push(reply),
        () => {},
      );
    const all = Promise.all(this.topology.listed.map(ask));
    await within(SLOW_BROKER_MS, all);
    if (!isMajority(replies)) await all;
    if (!isMajority(replies)) return false;
    this.topology.replace(replies);
    return true;
  }
}
