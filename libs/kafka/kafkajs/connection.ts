import { setMaxListeners } from 'node:events';
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { type Logger, messageOf, pause, ScorelineError, unlessAborted } from '../../core/index.ts';
import { certificateRefusal, isCertificateFailure } from '../../credentials/index.ts';
import { check, KafkaFault, TokenRefused } from '../protocol/errors.ts';
import { type Request, WireWriter } from '../protocol/wire.ts';
import { type Address, type KafkaSettings, showAddress } from '../settings.ts';
import { kafkajsLogger, kafkajsModule } from './internals.ts';
import { type Login, prepareLogin } from './login.ts';
import { kafkajsRequest } from './requests.ts';

interface RequestQueue {
  readonly pending: unknown[];
  push(request: { entry: object; expectResponse: true; sendRequest(): void }): void;
  fulfillRequest(reply: { correlationId: number; size: number; payload: Buffer }): void;
  scheduleCheckPendingRequests(): void;
}

declare class KafkajsConnectionShape {
  constructor(options: object);
  protected readonly socket?: Socket;
  protected readonly requestQueue: RequestQueue;
  protected connect(): Promise<void>;
  protected nextCorrelationId(): number;
  protected rejectRequests(error: Error): void;
}

const KafkajsConnection = kafkajsModule<typeof KafkajsConnectionShape>('network/connection');

export type ThrottleListener = (request: string, milliseconds: number) => void;

const CLIENT_ID = 'scoreline';
const CONNECT_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 15_000;
/** No reply that we ask for comes near this, while the first bytes of a TLS alert or of an HTTP reply read as more. */
const MAX_REPLY_BYTES = 256 * 2 ** 20;

/** The share of a login's lifetime after which it is renewed. By then a token that ends with it has been renewed too. */
const RENEW_LOGIN_AFTER = 0.8;
/** A broker refuses to renew a login twice in one second. */
const MIN_LOGIN_INTERVAL_MS = 1000;

/** Shared by all sockets, since each read is copied out before the next. */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);

/**
 * kafkajs's connection and request queue, with these repairs:
 * - An idle connection sleeps. kafkajs's queue re-arms a timer every millisecond.
 * - A request is not copied on its way out, and a reply only once on its way in. Nagle's algorithm is off.
 * - A request that times out closes the socket, so that nothing is sent behind a request of unknown fate.
 * - A request uses a version that the broker still takes. kafkajs looks only at the broker's newest.
 * - A login is renewed (KIP-368) with no other request in between, however short its lifetime.
 *
 * A connection is used once: after any failure it stays closed, and the cluster opens another.
 */
export class Connection extends KafkajsConnection {
  readonly #address: string;
  readonly #settings: KafkaSettings;
  readonly #logger: Logger;
  #versions: Record<number, { minVersion: number; maxVersion: number }> | undefined;
  #closedBy: Error | undefined;
  readonly #closing = new AbortController();
  readonly #onThrottle: ThrottleListener;
  #throttledUntil = 0;
  #renewLoginAt = Number.POSITIVE_INFINITY;
  #renewingLogin: Promise<void> | undefined;

  readonly #size = Buffer.alloc(4);
  /** What is being read: `#size`, and then a reply of that size. */
  #incoming = this.#size;
  #filled = 0;

  constructor(address: Address, settings: KafkaSettings, logger: Logger, onThrottle: ThrottleListener) {
    super({
      ...address,
      clientId: CLIENT_ID,
      logger: kafkajsLogger,
      connectionTimeout: CONNECT_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      enforceRequestTimeout: false,
      socketFactory: ({ onConnect }: { onConnect: () => void }) => this.#openSocket(address, onConnect),
    });
    this.#address = showAddress(address);
    this.#settings = settings;
    this.#logger = logger;
    this.#onThrottle = onThrottle;
    setMaxListeners(0, this.#closing.signal);

    const queue = this.requestQueue;
    const schedule = queue.scheduleCheckPendingRequests.bind(queue);
    queue.scheduleCheckPendingRequests = () => {
      if (queue.pending.length > 0) schedule();
    };
  }

  get closed(): boolean {
    return this.#closedBy !== undefined;
  }

  /** For how much longer a quota keeps the broker from reading this connection. */
  get throttledMs(): number {
    return this.closed ? 0 : Math.max(0, this.#throttledUntil - performance.now());
  }

  async open(): Promise<void> {
    const login = await this.#prepareLogin();
    await this.#withTimeout(CONNECT_TIMEOUT_MS, 'the connection', async () => {
      if (this.#closedBy) throw this.#closedBy;
      await this.connect();
      const { errorCode, apiVersions } = await this.#exchange(kafkajsRequest('apiVersions', {}), 0);
      check(errorCode, `list the requests that ${this.#address} takes`);
      this.#versions = Object.fromEntries(apiVersions.map((api) => [api.apiKey, api]));
      if (login) await this.#logIn(login);
    });
  }

  async call<Reply>(request: Request<Reply>, timeoutMs = REQUEST_TIMEOUT_MS): Promise<Reply> {
    const version = this.#negotiate(request);
    // The timeout starts after this wait, so that a quota is not taken for an outage.
    if (this.throttledMs > 0) await pause(this.throttledMs, this.#closing.signal);
    return this.#withTimeout(timeoutMs, request.name, async () => {
      const body = await request.encode(version);
      if (performance.now() >= this.#renewLoginAt) this.#renewingLogin ??= this.#renewLogin();
      // Nothing is awaited between this check and the write: a broker takes no request in the middle of a login.
      while (this.#renewingLogin) await this.#renewingLogin;
      return this.#send(request, version, body);
    });
  }

  /** Fails whatever is under way. */
  close(reason: Error = new KafkaFault(`the connection to ${this.#address} was closed`)): void {
    if (this.#closedBy) return;
    this.#closedBy = reason;
    this.#closing.abort(reason);
    this.rejectRequests(reason);
    // With an error, so that kafkajs's `connect`, if it is under way, ends and stops its timer.
    this.socket?.destroy(reason);
  }

  #negotiate({ key, name, versions }: Request<unknown>): number {
    const offered = this.#versions?.[key];
    const version = offered && versions.findLast((ours) => ours >= offered.minVersion && ours <= offered.maxVersion);
    if (version !== undefined) return version;
    const span = (first: number, last = first): string =>
      first === last ? `version ${first}` : `versions ${first} to ${last}`;
    const takes = offered ? `takes ${span(offered.minVersion, offered.maxVersion)} of` : 'does not take';
    const advice =
      offered && offered.minVersion > versions[0]
        ? 'This broker is newer than this release of Scoreline.'
        : 'Exactly once needs Kafka 2.5 or later; guarantee: at-least-once needs fewer requests.';
    throw new ScorelineError(
      'SERVER_REFUSED',
      `The broker ${this.#address} ${takes} the request ${name}, and Scoreline needs ${span(versions[0], versions.at(-1))}. ${advice}`,
    );
  }

  async #withTimeout<T>(timeoutMs: number, what: string, work: () => Promise<T>): Promise<T> {
    const expire = (): void => this.close(new KafkaFault(`${this.#address} did not answer ${what} in time`));
    const timer = setTimeout(expire, timeoutMs);
    try {
      return await work();
    } catch (error) {
      this.close(error instanceof ScorelineError ? error : new KafkaFault(`${this.#address}: ${messageOf(error)}`));
      throw this.#closedBy;
    } finally {
      clearTimeout(timer);
    }
  }

  async #prepareLogin(): Promise<Login | undefined> {
    const { sasl } = this.#settings;
    try {
      return sasl && (await unlessAborted(prepareLogin(sasl, this.#address, this.#logger), this.#closing.signal));
    } catch (error) {
      this.close(error as Error);
      throw error;
    }
  }

  async #logIn(login: Login): Promise<void> {
    const started = performance.now();
    const lifetimeMs = await login((request) => this.#exchange(request, this.#negotiate(request)));
    this.#renewLoginAt =
      lifetimeMs > 0
        ? Math.max(started + lifetimeMs * RENEW_LOGIN_AFTER, performance.now() + MIN_LOGIN_INTERVAL_MS)
        : Number.POSITIVE_INFINITY;
  }

  async #renewLogin(): Promise<void> {
    try {
      const login = await this.#prepareLogin();
      if (login) await this.#logIn(login);
    } catch (error) {
      // A broker answers in order, so only requests that were never sent hear of a refused token. After any other
      // failure some may be under way. Either way, only a new connection's refusal is final.
      this.close(
        error instanceof TokenRefused ? error : new KafkaFault(`could not renew a login: ${messageOf(error)}`),
      );
    } finally {
      this.#renewingLogin = undefined;
    }
  }

  async #exchange<Reply>(request: Request<Reply>, version: number): Promise<Reply> {
    return this.#send(request, version, await request.encode(version));
  }

  async #send<Reply>(request: Request<Reply>, version: number, body: readonly Buffer[]): Promise<Reply> {
    const { socket } = this;
    if (this.#closedBy || !socket) throw this.#closedBy;
    const correlationId = this.nextCorrelationId();
    const header = new WireWriter('classic').int32(0).int16(request.key).int16(version);
    const pieces = [...header.int32(correlationId).string(CLIENT_ID).finish(), ...body];
    pieces[0].writeInt32BE(pieces.reduce((size, piece) => size + piece.length, -4));

    const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) => {
      this.requestQueue.push({
        entry: { correlationId, resolve, reject },
        expectResponse: true,
        sendRequest() {
          socket.cork();
          for (const piece of pieces) socket.write(piece);
          socket.uncork();
        },
      });
    });
    const { reply, throttleMs } = await request.decode(payload, version);
    if (throttleMs > 0) {
      this.#throttledUntil = performance.now() + throttleMs;
      this.#onThrottle(request.name, throttleMs);
    }
    return reply;
  }

  #openSocket({ host, port }: Address, onConnect: () => void): Socket {
    const onread: OnReadOpts = { buffer: readBuffer, callback: (length) => this.#receive(length) };
    const secureContext = this.#settings.tls;
    const tlsOptions = { host, port, onread, secureContext, servername: isIP(host) ? undefined : host };
    const socket = secureContext
      ? connectTls(tlsOptions as ConnectionOptions, onConnect)
      : connect({ host, port, onread }, onConnect);
    const hungUp = (): void => this.close(new KafkaFault(`${this.#address} closed the connection`));
    socket.on('error', (error) => this.close(this.#explain(error)));
    return socket.on('end', hungUp).on('close', hungUp).setNoDelay(true).setKeepAlive(true, 60_000);
  }

  #explain(error: NodeJS.ErrnoException): Error {
    if (isCertificateFailure(error)) return certificateRefusal(error, this.#address, 'SCORELINE_KAFKA_TLS');
    return new KafkaFault(`${this.#address}: ${/^E[A-Z_]+$/.test(error.code ?? '') ? error.code : error.message}`);
  }

  #receive(length: number): boolean {
    for (let at = 0; at < length && !this.closed; ) {
      const copied = readBuffer.copy(this.#incoming, this.#filled, at, length);
      at += copied;
      this.#filled += copied;
      if (this.#filled < this.#incoming.length) break;
      this.#filled = 0;
      if (this.#incoming === this.#size) this.#expectReply(this.#size.readInt32BE());
      else this.#deliver(this.#incoming);
    }
    return true;
  }

  #expectReply(size: number): void {
    if (size >= 4 && size <= MAX_REPLY_BYTES) this.#incoming = Buffer.allocUnsafe(size);
    else this.close(new KafkaFault(`${this.#address} did not answer in Kafka's protocol`));
  }

  #deliver(reply: Buffer): void {
    this.#incoming = this.#size;
    const correlationId = reply.readInt32BE();
    this.requestQueue.fulfillRequest({ correlationId, size: reply.length, payload: reply.subarray(4) });
  }
}
