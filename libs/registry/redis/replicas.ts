import { Command } from 'ioredis';
import { counted } from '../../core/index.ts';
import type { RedisAddress, RedisClient } from '../../redis/index.ts';
import { reasonOf } from '../../redis/index.ts';

/** How long to wait when Redis will not say whether it has a replica at all. */
const PROBE_MS = 250;
/** A large write is given time to reach a replica at 10 MB a second. */
const BYTES_PER_MS = 10_000;

/**
 * Waits for replicas to confirm a write. Redis forgets a replica that is cut off, so once one has confirmed a write the
 * registry is marked as replicated, and from then on every process expects one.
 */
export class Replicas {
  /** The key that marks the registry as replicated. */
  readonly mark: string;
  readonly #address: RedisAddress;
  #waiting: Promise<number> | undefined;

  constructor(address: RedisAddress, mark: string) {
    this.#address = address;
    this.mark = mark;
  }

  /**
   * Returns why the write is unconfirmed, or undefined if it is confirmed or no replica is expected. WAIT covers only
   * its own connection, so call this right after the write's reply. `present` is undefined if Redis would not say.
   */
  async confirm(client: RedisClient, present: boolean | undefined, bytes: number): Promise<string | undefined> {
    const { replicas, topology, timeoutMs } = this.#address;
    const expected = replicas === undefined ? topology === 'sentinel' || present : replicas > 0;
    if (expected === false) return undefined;
    const wanted = replicas ?? 1;
    // WAIT is silent, so it must end well before silence counts as an outage.
    const turnMs = Math.ceil(Math.min(timeoutMs / 3, expected ? Number.POSITIVE_INFINITY : PROBE_MS));
    let confirmed = 0;
    try {
      for (let waited = 0; confirmed < wanted && waited <= bytes / BYTES_PER_MS; waited += turnMs)
        confirmed = await this.#wait(client, wanted, turnMs);
    } catch (error) {
      return expected ? `the wait for a replica failed (${reasonOf(error, this.#address)})` : undefined;
    }
    if (confirmed > 0) await client.hset(this.mark, 'seen', 1).catch(() => {});
    if (confirmed >= wanted || !expected) return undefined;
    return confirmed === 0
      ? 'no replica confirmed it'
      : `only ${confirmed} of ${counted(wanted, 'replica')} confirmed it`;
  }

  /** Replies come in order, so a WAIT that is still unanswered was sent after every write that is answered, and covers it. */
  #wait(client: RedisClient, wanted: number, milliseconds: number): Promise<number> {
    if (this.#waiting) return this.#waiting;
    const command = new Command('wait', [wanted, milliseconds]);
    // It has no key, so a cluster would send it to any node.
    command.getSlot = () => new Command('get', [this.mark]).getSlot();
    const clear = (): void => {
      this.#waiting = undefined;
    };
    command.promise.then(clear, clear);
    this.#waiting = command.promise;
    client.sendCommand(command);
    return command.promise;
  }
}
