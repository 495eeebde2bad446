import { hasCode, type Logger, ScorelineError } from '../../core/index.ts';
import { CODES, check, isFault, KafkaFault } from '../errors.ts';
import { originOf, type TopicPartition } from '../partition.ts';
import type { Connection } from '../repairs/connection.ts';
import { stockRequest } from '../repairs/stock-requests.ts';
import type { Request } from '../repairs/wire.ts';
import { type Address, type KafkaContext, type KafkaSettings, showAddress } from '../settings.ts';
import { type Patience, persist } from './retry.ts';
import { childController } from './signals.ts';

/** A broker answers one request at a time on a connection, so requests that wait get connections of their own. */
export type Lane = 'control' | 'fetch' | 'produce' | 'group';

export interface Coordinated {
  readonly kind: 'group' | 'transaction';
  readonly id: string;
}

const COORDINATOR_TYPES = { group: 0, transaction: 1 };
const FIRST_CONTACT_MS = 3000;
const METADATA_TIMEOUT_MS = 5000;
/** How soon a stream sees that partitions were added. */
const REFRESH_EVERY_MS = 3000;

/** The brokers of one cluster: connections to them, and which of them leads or coordinates what. */
export class Cluster {
  readonly logger: Logger;
  /** Raised by `close`. */
  readonly closed: AbortSignal;
  readonly #closing = childController();
  readonly #settings: KafkaSettings;
  readonly #connections = new Map<string, { connection: Connection; opened: Promise<void> }>();
  readonly #coordinators = new Map<string, Address>();
  /** By topic, the node that leads each partition. A watched topic that does not exist has none. */
  readonly #leaders = new Map<string, number[]>();
  readonly #listeners = new Set<() => void>();
  #brokers = new Map<number, Address>();
  #controller = -1;
  /** Which of the known addresses to ask next. It moves on when one fails. */
  #turn = 0;
  #connecting: Promise<void> | undefined;
  #refreshing: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor({ settings, logger }: Pick<KafkaContext, 'settings' | 'logger'>) {
    this.#settings = settings;
    this.logger = logger;
    this.closed = this.#closing.signal;
  }

  /** Makes first contact, and fails soon if there is none, since a wrong address is likelier than an outage. */
  connect(): Promise<void> {
    this.#connecting ??= this.#connect();
    return this.#connecting;
  }

  close(): void {
    this.#closing.abort();
    clearInterval(this.#timer);
    for (const { connection } of this.#connections.values()) connection.close();
  }

  /** Retries until the cluster is closed, or as `patience` says. */
  persist<T>(action: () => Promise<T>, patience: Partial<Patience> = {}): Promise<T> {
    return persist({ logger: this.logger, signal: this.closed, ...patience }, action);
  }

  /** Reads these topics' metadata now, and keeps it fresh. */
  async watch(topics: readonly string[]): Promise<void> {
    for (const topic of topics) if (!this.#leaders.has(topic)) this.#leaders.set(topic, []);
    // A refresh that is under way may not have asked for them.
    await this.#refreshing?.catch(() => {});
    await this.refresh();
  }

  refresh(): Promise<void> {
    this.#refreshing ??= this.#readMetadata().finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  /** For after a fault. If this fails too, the caller's next attempt says so. */
  async refreshIfPossible(): Promise<void> {
    await this.refresh().catch(() => {});
  }

  /** Calls the listener after every refresh, until the signal is raised. */
  onRefresh(listener: () => void, signal: AbortSignal): void {
    if (signal.aborted) return;
    this.#listeners.add(listener);
    signal.addEventListener('abort', () => this.#listeners.delete(listener));
  }

  partitionCount(topic: string): number {
    return this.#leaders.get(topic)?.length ?? 0;
  }

  partitionsOf(topics: readonly string[]): TopicPartition[] {
    return topics.flatMap((topic) => (this.#leaders.get(topic) ?? []).map((_, partition) => ({ topic, partition })));
  }

  /** The leader's node id, or -1 while there is none. */
  leaderOf({ topic, partition }: TopicPartition): number {
    const leader = this.#leaders.get(topic)?.[partition] ?? -1;
    return this.#brokers.has(leader) ? leader : -1;
  }

  /** Calls the node that was found to lead `partition`. */
  async callLeader<Reply>(
    node: number,
    partition: TopicPartition,
    lane: Lane,
    request: Request<Reply>,
  ): Promise<Reply> {
    const address = this.#brokers.get(node);
    if (!address) throw new KafkaFault(`${originOf(partition)} has no leader`);
    return this.#call(address, lane, request);
  }

  /** Tries each known address once. The given brokers stay among them, in case all the others have moved. */
  async callAny<Reply>(request: Request<Reply>): Promise<Reply> {
    const addresses = [...this.#settings.brokers, ...this.#brokers.values()];
    const first = this.#turn;
    for (let tried = 1; ; tried++) {
      try {
        return await this.#call(
          addresses[(first + tried - 1) % addresses.length],
          'control',
          request,
          METADATA_TIMEOUT_MS,
        );
      } catch (error) {
        this.#turn = first + tried;
        if (!isFault(error) || tried === addresses.length) throw error;
      }
    }
  }

  callController<Reply>(request: Request<Reply>): Promise<Reply> {
    const address = this.#brokers.get(this.#controller);
    return address ? this.#call(address, 'control', request) : this.callAny(request);
  }

  /**
   * Runs an exchange with a coordinator, which is looked up once and then remembered; kafkajs looks it up for every
   * request. It is forgotten after any fault but one that only a coordinator in office gives.
   */
  async withCoordinator<T>(
    of: Coordinated,
    lane: Lane,
    exchange: (call: Connection['call']) => Promise<T>,
  ): Promise<T> {
    const key = `${of.kind}:${of.id}`;
    const address = this.#coordinators.get(key) ?? (await this.#findCoordinator(of));
    this.#coordinators.set(key, address);
    try {
      return await exchange((request, timeoutMs) => this.#call(address, lane, request, timeoutMs));
    } catch (error) {
      const inOffice = isFault(error, CODES.concurrentTransactions) || isFault(error, CODES.rebalancing);
      if (!inOffice) this.#coordinators.delete(key);
      throw error;
    }
  }

  /** Closes one lane's connections, which fails the requests that wait on them. */
  interrupt(lane: Lane): void {
    for (const [key, { connection }] of this.#connections) if (key.startsWith(`${lane} `)) connection.close();
  }

  async #connect(): Promise<void> {
    try {
      await this.persist(() => this.refresh(), { patienceMs: FIRST_CONTACT_MS });
    } catch (error) {
      if (!hasCode(error, 'KAFKA_UNAVAILABLE') || !isFault(error.cause)) throw error;
      const { message } = error.cause;
      const advice = /closed the connection|protocol|ECONNRESET|TLS|SSL/.test(message)
        ? 'Check that SCORELINE_KAFKA_TLS and SCORELINE_KAFKA_SASL_MECHANISM match what the listener expects.'
        : 'Check that Kafka is running, and --brokers or SCORELINE_BROKERS.';
      throw new ScorelineError('KAFKA_UNAVAILABLE', `Cannot reach Kafka (${message}). ${advice}`);
    }
    if (!this.closed.aborted) this.#timer = setInterval(() => this.refreshIfPossible(), REFRESH_EVERY_MS).unref();
  }

  async #readMetadata(): Promise<void> {
    const topics = [...this.#leaders.keys()];
    const reply = await this.callAny(stockRequest('metadata', { topics, allowAutoTopicCreation: false }));
    this.#brokers = new Map(reply.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    this.#controller = reply.controllerId;
    for (const { topic, topicErrorCode, partitionMetadata } of reply.topicMetadata) {
      if (topicErrorCode !== CODES.unknownTopic) check(topicErrorCode, `describe the topic ${topic}`);
      // Partitions are never removed. A broker that lists fewer is behind, and must not change where keys go.
      const leaders = Array.from({ length: Math.max(this.partitionCount(topic), partitionMetadata.length) }, () => -1);
      for (const { partitionId, leader } of partitionMetadata) leaders[partitionId] = leader;
      this.#leaders.set(topic, leaders);
    }
    for (const listener of this.#listeners) listener();
  }

  async #findCoordinator({ kind, id }: Coordinated): Promise<Address> {
    const request = stockRequest('findCoordinator', { groupId: id, coordinatorType: COORDINATOR_TYPES[kind] });
    const { errorCode, coordinator } = await this.callAny(request);
    check(errorCode, `find the coordinator of the ${kind} ${id}`);
    return { host: coordinator.host, port: coordinator.port };
  }

  async #call<Reply>(address: Address, lane: Lane, request: Request<Reply>, timeoutMs?: number): Promise<Reply> {
    connections ??= await import('../repairs/connection.ts');
    if (this.closed.aborted) throw new KafkaFault('the client is closed');
    const key = `${lane} ${showAddress(address)}`;
    let entry = this.#connections.get(key);
    if (!entry || entry.connection.closed) {
      const connection = new connections.Connection(address, this.#settings);
      entry = { connection, opened: connection.open() };
      this.#connections.set(key, entry);
    }
    await entry.opened;
    return entry.connection.call(request, timeoutMs);
  }
}

/** Loaded on first use, since it loads kafkajs. */
let connections: typeof import('../repairs/connection.ts') | undefined;
