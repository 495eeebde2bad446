import type { Logger } from '../../../core/index.ts';
import type { Connection } from '../../kafkajs/connection.ts';
import { KafkaFault, TokenRefused } from '../../protocol/errors.ts';
import type { Request } from '../../protocol/wire.ts';
import { type Address, type KafkaSettings, showAddress } from '../../settings.ts';
import { Throttling } from './throttling.ts';

/**
 * What a connection is used for. A broker answers one request at a time on a connection, so requests that wait get
 * connections of their own.
 */
export type Lane = 'metadata' | 'control' | 'fetch' | 'produce' | 'group';

/** Loaded on first use, since the module loads kafkajs. */
let loaded: typeof import('../../kafkajs/connection.ts') | undefined;

/** A connection for each lane to each broker, opened on first use and again after a failure. */
export class Connections {
  readonly throttling: Throttling;
  readonly #settings: KafkaSettings;
  readonly #logger: Logger;
  readonly #open = new Map<string, { lane: Lane; connection: Connection; opened: Promise<void> }>();
  #closed = false;

  constructor(settings: KafkaSettings, logger: Logger) {
    this.#settings = settings;
    this.#logger = logger;
    this.throttling = new Throttling(logger);
  }

  call<Reply>(address: Address, lane: Lane, request: Request<Reply>, timeoutMs?: number): Promise<Reply> {
    const attempt = async (): Promise<Reply> => (await this.#connect(address, lane)).call(request, timeoutMs);
    return attempt().catch((error: unknown) => {
      if (error instanceof TokenRefused) return attempt();
      throw error;
    });
  }

  /** The longest that a request on this lane would now wait for a quota. */
  throttledMs(lane: Lane): number {
    return this.#on(lane).reduce((longest, { throttledMs }) => Math.max(longest, throttledMs), 0);
  }

  /** Closes one lane's connections, which fails the requests that wait on them. */
  interrupt(lane: Lane): void {
    for (const connection of this.#on(lane)) connection.close();
  }

  close(): void {
    this.#closed = true;
    for (const { connection } of this.#open.values()) connection.close();
  }

  async #connect(address: Address, lane: Lane): Promise<Connection> {
    loaded ??= await import('../../kafkajs/connection.ts');
    if (this.#closed) throw new KafkaFault('the client is closed');
    const key = `${lane} ${showAddress(address)}`;
    let entry = this.#open.get(key);
    if (!entry || entry.connection.closed) {
      const onThrottle = (name: string, ms: number): void => this.throttling.record(name, ms);
      const connection = new loaded.Connection(address, this.#settings, this.#logger, onThrottle);
      entry = { lane, connection, opened: connection.open() };
      this.#open.set(key, entry);
    }
    await entry.opened;
    return entry.connection;
  }

  #on(lane: Lane): Connection[] {
    return [...this.#open.values()].filter((entry) => entry.lane === lane).map(({ connection }) => connection);
  }
}
