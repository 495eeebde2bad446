import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { freePort, HOST } from '../../deploy/local/index.ts';

/** Stands between a client and a server on loopback, to break the network between them. */
export class TcpProxy {
  port = 0;
  /** Passes nothing on, as if the server hung. */
  silent = false;
  /** The server acts on the next request that matches, and its connection closes in place of the reply. */
  loseReplyTo: RegExp | undefined;
  readonly #target: number;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: this.#target, host: HOST, noDelay: true });
    this.#relay(client, server);
    this.#relay(server, client);
    client.on('data', (bytes) => {
      if (!this.loseReplyTo?.test(bytes.toString('latin1'))) return;
      this.loseReplyTo = undefined;
      server.removeAllListeners('data').once('data', () => client.destroy());
    });
  });

  private constructor(target: number) {
    this.#target = target;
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

  #relay(from: Socket, to: Socket): void {
    // A connection that has lost bytes stays dead, as TCP never delivers what comes after a gap.
    let dead = false;
    this.#sockets.add(from);
    from.on('error', () => {});
    from.on('close', () => {
      this.#sockets.delete(from);
      to.end();
    });
    from.on('data', (bytes) => {
      dead ||= this.silent;
      if (!dead) to.write(bytes);
    });
  }
}
