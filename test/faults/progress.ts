import type { ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import { READ_COMMITTED, type Witness } from '../support/witness.ts';

const PREDICTION = /^\{"id":"[^:]+:(\d+):.*"version":(\d+),.*"Tick":(\d+)/;

/** Follows the predictions as a `read_committed` consumer does, to tell when the stream is flowing and how long it paused. */
export class Progress {
  /** By input partition, its newest prediction. */
  readonly #latest = new Map<string, { tick: number; version: number; at: number }>();
  #consumer: ChildProcess;
  #stopped = false;
  #longestPauseMs = 0;

  constructor(witness: Witness, topic: string) {
    this.#follow(witness, topic, 'beginning');
  }

  #follow(witness: Witness, topic: string, from: 'beginning' | 'end'): void {
    if (this.#stopped) return;
    const prompt = ['-X', 'reconnect.backoff.max.ms=500', '-X', 'fetch.error.backoff.ms=100'];
    this.#consumer = witness.spawn('-C', '-E', '-u', '-t', topic, ...READ_COMMITTED, ...prompt, '-o', from);
    // kcat exits when a broker that has just started under ZooKeeper knows no topics.
    this.#consumer.once('exit', () => setTimeout(() => this.#follow(witness, topic, 'end'), 100));
    this.#consumer.stderr.resume();
    createInterface(this.#consumer.stdout).on('line', (line) => {
      const [, partition, version, tick] = PREDICTION.exec(line);
      const at = performance.now();
      this.#longestPauseMs = Math.max(this.#longestPauseMs, at - (this.#latest.get(partition)?.at ?? at));
      this.#latest.set(partition, { tick: Number(tick), version: Number(version), at });
    });
  }

  /** Whether so many input partitions have had a prediction for a record of this tick or a later one. */
  reached(tick: number, partitions: number): boolean {
    return [...this.#latest.values()].filter((latest) => latest.tick >= tick).length === partitions;
  }

  serves(version: number): boolean {
    return [...this.#latest.values()].every((latest) => latest.version === version);
  }

  /** The longest that any partition has waited for a prediction, since the last call. */
  takeLongestPause(): number {
    const longest = this.#longestPauseMs;
    this.#longestPauseMs = 0;
    return longest;
  }

  stop(): void {
    this.#stopped = true;
    this.#consumer.kill('SIGKILL');
  }
}
