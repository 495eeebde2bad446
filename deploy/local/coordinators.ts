import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { HOST } from './ports.ts';

const FIND_COORDINATOR = 10;
const KEY_TYPES = { group: 0, transaction: 1 };

/** Asks with FindCoordinator v1, and gives Kafka's error code. */
async function findCoordinator(port: number, keyType: number): Promise<number> {
  // Size, API key, version, correlation id, an empty client id, a key of one byte, the key's type.
  const request = Buffer.from([0, 0, 0, 14, 0, FIND_COORDINATOR, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0x78, keyType]);
  const socket = connect(port, HOST);
  try {
    socket.write(request);
    const [reply] = await once(socket, 'data', { signal: AbortSignal.timeout(60_000) });
    // After the size, the correlation id and the throttle time.
    return reply.readInt16BE(12);
  } finally {
    socket.destroy();
  }
}

/** Kafka creates the topics behind groups and transactions on first use. This creates them now, so no client waits. */
export async function warmCoordinators(port: number): Promise<void> {
  const deadline = Date.now() + 120_000;
  for (const [name, keyType] of Object.entries(KEY_TYPES)) {
    while ((await findCoordinator(port, keyType)) !== 0) {
      if (Date.now() > deadline) throw new Error(`Kafka has no ${name} coordinator`);
      await delay(100);
    }
  }
}
