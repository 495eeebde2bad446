import { makeScratch } from '../../deploy/local/index.ts';
import { pause } from '../../libs/core/index.ts';
import { audit, type Backlog } from './audit.ts';
import type { Contender, Job } from './contender.ts';
import { ProcessTree } from './process-tree.ts';
import type { Topics } from './topics.ts';

/** The share of the records that passes before the clock starts, so that start-up and compilers do not decide. */
const WARM_UP = 0.25;
const POLL_MS = 50;
/** An output that has not grown for this long has had its last commit. */
const SETTLED_MS = 500;
const TIMEOUT_MS = 600_000;

export type Drain = {
  readonly recordsPerSecond: number;
  readonly cpuMicrosPerRecord: number;
  readonly peakMegabytes: number;
  /** From the start of the process until a read_committed consumer has its first output, and until the last is written. */
  readonly firstSeconds: number;
  readonly totalSeconds: number;
};

/** Starts the contender on a full topic, times it to the end, kills it, and checks what it wrote. */
export async function drain(
  topics: Topics,
  backlog: Backlog,
  contender: Contender,
  afterwards?: (job: Job) => Promise<void>,
): Promise<Drain> {
  const output = await topics.create('predictions');
  const scratch = makeScratch();
  const witness = topics.consumer(output, '-c', '1', '-u');
  const started = performance.now();
  const seconds = (): number => (performance.now() - started) / 1000;
  let firstSeconds = Number.NaN;
  witness.stdout.once('data', () => {
    firstSeconds = seconds();
  });
  const job = { brokers: topics.brokers, input: backlog.topic, output, folder: scratch.path };
  const tree = new ProcessTree(contender, job);

  const reach = async (records: number): Promise<{ size: number; at: number; cpu: number }> => {
    for (; seconds() * 1000 < TIMEOUT_MS; await pause(POLL_MS)) {
      tree.checkRunning();
      const size = await topics.size(output);
      if (size >= records) return { size, at: seconds(), cpu: tree.cpuSeconds() };
    }
    throw new Error(`It did not write ${records} records in time`);
  };
  try {
    const total = backlog.distinct * backlog.copies;
    const warm = await reach(total * WARM_UP);
    const done = await reach(total);
    for (let size = 0, next = done.size; size < next; next = await topics.size(output)) {
      size = next;
      await pause(SETTLED_MS);
    }
    const peakMegabytes = tree.peakMegabytes();
    await tree.kill();
    await audit(topics, output, backlog, contender);
    await afterwards?.(job);
    const records = total - warm.size;
    return {
      recordsPerSecond: records / (done.at - warm.at),
      cpuMicrosPerRecord: ((done.cpu - warm.cpu) * 1e6) / records,
      peakMegabytes,
      firstSeconds,
      totalSeconds: done.at,
    };
  } finally {
    witness.kill();
    await tree.kill();
    await topics.delete(output);
    scratch.remove();
  }
}
