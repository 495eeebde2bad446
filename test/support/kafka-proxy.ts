import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort, HOST } from '../../deploy/local/index.ts';

/** The requests that Scoreline sends, by API key. */
const REQUEST_NAMES: Record<number, string> = {
  0: 'Produce',
  1: 'Fetch',
  2: 'ListOffsets',
  3: 'Metadata',
  8: 'OffsetCommit',
  9: 'OffsetFetch',
  10: 'FindCoordinator',
  11: 'JoinGroup',
  12: 'Heartbeat',
  13: 'LeaveGroup',
  14: 'SyncGroup',
  18: 'ApiVersions',
  22: 'InitProducerId',
  23: 'OffsetForLeaderEpoch',
  24: 'AddPartitionsToTxn',
  25: 'AddOffsetsToTxn',
  26: 'EndTxn',
  28: 'TxnOffsetCommit',
} as const;

export interface ProxiedRequest {
  readonly name: string;
  readonly version: number;
  readonly clientId: string;
  /** With its size and header. */
  readonly bytes: Buffer;
  readonly link: Link;
}

/** Calls `deliver` with each whole frame. Kafka's and ZooKeeper's both start with their size. */
function readFrames(socket: Socket, deliver: (frame: Buffer) => void): void {
  let pieces: Buffer[] = [];
  let [have, need] = [0, 4];
  socket.on('data', (piece: Buffer) => {
    pieces.push(piece);
    have += piece.length;
    while (have >= need) {
      const bytes = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
      const size = 4 + bytes.readUInt32BE();
      if (have < size) {
        [pieces, need] = [[bytes], size];
        return;
      }
      deliver(bytes.subarray(0, size));
      [pieces, have, need] = [[bytes.subarray(size)], have - size, 4];
    }
  });
}

/** One client's connection through the proxy. */
export class Link {
  /** Resolves when the client has hung up. */
  readonly abandoned: Promise<unknown>;
  clientId = '';
  readonly #client: Socket;
  readonly #server: Socket;
  #held: Buffer[] | undefined;
  #silent = false;

  constructor(client: Socket, proxy: KafkaProxy) {
    this.#client = client.setNoDelay(true);
    this.#server = connect(proxy.target, HOST).setNoDelay(true);
    this.abandoned = new Promise((resolve) => client.once('close', resolve));
    for (const socket of [client, this.#server]) socket.on('error', () => {});
    client.on('close', () => this.#held || this.#server.end());
    this.#server.on('close', () => this.#silent || client.end());

    const asked: ProxiedRequest[] = [];
    readFrames(client, (bytes) => {
      const request = this.#describe(bytes);
      asked.push(request);
      for (const listener of proxy.listeners) listener(request);
      if (this.#held) this.#held.push(bytes);
      else if (!this.#silent) this.#server.write(bytes);
    });
    readFrames(this.#server, (bytes) => {
      const request = asked.shift();
      const reply = (request && proxy.editReply?.(request, bytes)) ?? bytes;
      if (!this.#silent && client.writable) client.write(reply);
    });
  }

  /** Keeps back the current request and all that follow it, even after the client has hung up. */
  hold(): void {
    this.#held ??= [];
  }

  /** Ends the client's side alone, which spares a test the wait for its timeout. */
  hangUp(): void {
    this.#client.destroy();
  }

  /** Delivers what was held, and resolves when the server has answered or hung up. */
  async release(): Promise<void> {
    const held = this.#held ?? [];
    this.#held = undefined;
    if (held.length === 0 || this.#server.destroyed) return;
    const answered = new Promise<void>((resolve) => {
      const done = (): void => {
        this.#server.off('data', done).off('close', done);
        resolve();
      };
      this.#server.on('data', done).on('close', done);
    });
    this.#server.write(Buffer.concat(held));
    await answered;
    if (this.#client.destroyed) this.#server.end();
  }

  /** Makes it half-open: the server's end closes, and the client hears nothing more, not even that. */
  silence(): void {
    this.#silent = true;
    this.#server.destroy();
  }

  close(): void {
    this.#client.destroy();
    this.#server.destroy();
  }

  #describe(bytes: Buffer): ProxiedRequest {
    if (bytes.length >= 14) this.clientId = bytes.toString('utf8', 14, 14 + Math.max(0, bytes.readInt16BE(12)));
    const [key, version] = [bytes.readInt16BE(4), bytes.readInt16BE(6)];
    return { name: REQUEST_NAMES[key] ?? String(key), version, clientId: this.clientId, bytes, link: this };
  }
}

/** Stands between clients and one server on loopback, as a network that can be made to fail. */
export class KafkaProxy {
  readonly port: number;
  readonly target: number;
  readonly links = new Set<Link>();
  /** Each sees every request before it is passed on. */
  readonly listeners = new Set<(request: ProxiedRequest) => void>();
  editReply: ((request: ProxiedRequest, reply: Buffer) => Buffer | undefined) | undefined;
  readonly #server = createServer((client) => {
    const link = new Link(client, this);
    this.links.add(link);
    link.abandoned.then(() => this.links.delete(link));
  });

  private constructor(port: number, target: number) {
    this.port = port;
    this.target = target;
  }

  static async start(target: number): Promise<KafkaProxy> {
    const proxy = new KafkaProxy(await freePort(), target);
    await once(proxy.#server.listen(proxy.port, HOST), 'listening');
    return proxy;
  }

  /** Drops the connections that match, and their new ones, until the returned function is called. */
  cut(matches: (link: Link) => boolean = () => true): () => void {
    const drop = ({ link }: { link: Link }) => {
      if (!matches(link)) return;
      link.silence();
      link.close();
    };
    for (const link of this.links) drop({ link });
    this.listeners.add(drop);
    return () => this.listeners.delete(drop);
  }

  stop(): void {
    this.#server.close();
    for (const link of this.links) link.close();
  }
}
