import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort, HOST } from '../../deploy/local/index.ts';

/** Stands between a client and a server on loopback, to break the network between them. */
export class TcpProxy {
  port = 0;
  /** Where new connections go. */
  target: number;
  /** `silent` passes nothing on, and `deaf` only requests: the server acts, and the client never hears of it. */
  mode: 'open' | 'silent' | 'deaf' = 'open';
  /** The bytes that were not passed on. */
  swallowed = 0;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: this.target, host: HOST, noDelay: true });
    this.#relay(client, server, () => this.mode !== 'silent');
    this.#relay(server, client, () => this.mode === 'open');
  });

  private constructor(target: number) {
    this.target = target;
  }

  static async to(target: number): Promise<TcpProxy> {
    const proxy = new TcpProxy(target);
    proxy.port = await freePort();
    await once(proxy.#server.listen(proxy.port, HOST), 'listening');
    return proxy;
  }

  /** Closes every connection. */
  cut(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  close(): void {
    this.#server.close();
    this.cut();
  }

  #relay(from: Socket, to: Socket, passes: () => boolean): void {
    // A connection that has lost bytes stays dead, as TCP never delivers what comes after a gap.
    let dead = false;
    this.#sockets.add(from);
    from.on('error', () => {});
    from.on('close', () => {
      this.#sockets.delete(from);
      to.end();
    });
    from.on('data', (bytes) => {
      dead ||= !passes();
      if (dead) this.swallowed += bytes.length;
      else to.write(bytes);
    });
  }
}
