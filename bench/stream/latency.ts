import { createInterface } from 'node:readline';
import { makeScratch } from '../../deploy/local/index.ts';
import { pause } from '../../libs/core/index.ts';
import { passengers } from '../../test/support/passengers.ts';
import type { Contender } from './contender.ts';
import { ProcessTree } from './process-tree.ts';
import { frame, type Topics } from './topics.ts';

export const RATE = 5000;
/** The default of librdkafka and of the Java client. With less, the sender's requests alone can saturate a small broker. */
const SENDER_LINGER_MS = 5;
const TIMEOUT_MS = 180_000;

export type Latency = {
  readonly p50Ms: number;
  readonly p99Ms: number;
};

export interface Phases {
  readonly warmUpSeconds: number;
  readonly seconds: number;
}

/**
 * Sends at a fixed rate, and times each record from when it was due until a read_committed consumer has its prediction.
 * The sender never waits for the contender, so a stall counts against every record that it delays.
 */
export async function pace(topics: Topics, contender: Contender, { warmUpSeconds, seconds }: Phases): Promise<Latency> {
  const total = RATE * (warmUpSeconds + seconds);
  const records = Array.from(passengers(total + 1, 3), (one) => frame(one.PassengerId, JSON.stringify(one)));
  const [input, output] = [await topics.create('passengers'), await topics.create('predictions')];
  await topics.fill(input, records.splice(total));
  await topics.rest();

  const arrivals = new Float64Array(total + 1);
  let arrived = 0;
  const receiver = topics.consumer(output, '-u', '-f', '%k\n');
  createInterface(receiver.stdout).on('line', (key) => {
    if (arrivals[Number(key)] === 0) arrived++;
    arrivals[Number(key)] ||= performance.now();
  });
  const sender = topics.producer(input, SENDER_LINGER_MS);
  const scratch = makeScratch();
  const tree = new ProcessTree(contender, { brokers: topics.brokers, input, output, folder: scratch.path });
  const awaitArrivals = async (count: number): Promise<void> => {
    for (const deadline = Date.now() + TIMEOUT_MS; arrived < count; await pause(20)) {
      tree.checkRunning();
      if (Date.now() > deadline) throw new Error(`Only ${arrived} of ${count} predictions arrived`);
    }
  };
  try {
    // One record goes first. Its prediction shows that the contender is up.
    await awaitArrivals(1);
    const start = performance.now();
    for (let sent = 0; sent < total; await pause(1)) {
      const due = Math.min(total, Math.floor(((performance.now() - start) * RATE) / 1000) + 1);
      sender.stdin.write(Buffer.concat(records.slice(sent, due)));
      sent = due;
    }
    sender.stdin.end();
    await awaitArrivals(total + 1);
    const delays = arrivals
      .map((at, key) => at - start - (key * 1000) / RATE)
      .slice(RATE * warmUpSeconds, total)
      .sort();
    return { p50Ms: delays[Math.floor(delays.length * 0.5)], p99Ms: delays[Math.floor(delays.length * 0.99)] };
  } finally {
    receiver.kill();
    sender.kill();
    await tree.kill();
    await topics.delete(input, output);
    scratch.remove();
  }
}
