import { onTestFinished, vi } from 'vitest';
import { silentLogger } from '../../../libs/core/index.ts';
import { runLoop } from '../../../libs/engine/loop.ts';
import { liveBatch } from '../../../libs/engine/results.ts';
import { fromRows, rowRange, sequentialIds } from '../../../libs/frame/index.ts';

export const STALL_MS = 60_000;
const SYSTEM = 'scripted';

export const upTo = (end) => [...rowRange(0, end)];

/** Script actions. Time is simulated, so none of them really waits. */
export const takes = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));
export const hangs = () => new Promise(() => {});
export const throws = (error) => () => Promise.reject(error);
export const delayed = (ms, action) => () => takes(ms)().then(action);
/** For the `commit` step: the source goes back without storing the position. */
export const rewinds = () => 'rewound';
/** For the `commit` step: the position is stored, but the source cannot tell, and so rewinds to it. */
export const losesReply = () => 'unknown';

/** A script from a table such as `{ 'write 2': [first attempt, second attempt] }`. A function serves every attempt. */
export const scriptOf = (table) => (call) => (Array.isArray(table[call]) ? table[call].shift() : table[call]);

/** What outlasts a run: the source's position, and what the sinks hold. */
export const emptyStore = () => ({ position: 0, results: [], letters: [] });

function sourceBatch(start, end) {
  const rows = Array.from(rowRange(start, end), (n) => ({ n }));
  return {
    start,
    end,
    length: rows.length,
    ranges: [{ origin: 'in', start, end }],
    ids: sequentialIds('in:', start, rows.length),
    decode: async (fields, verdicts) => fromRows(rows, fields, verdicts),
    original: (row) => Buffer.from(JSON.stringify(rows[row])),
  };
}

/** Like Kafka, it stores a batch's end as the position without asking whether the batch before was committed. */
function scriptedSource({ records, once, batchSize, held }, store, transactional, step) {
  let [next, generation] = [store.position, 0];
  const take = (count) => {
    const start = next;
    next = Math.min(records, start + count);
    return { ...sourceBatch(start, next), generation };
  };
  return {
    async next({ maxRecords, signal }) {
      await step('read', next);
      while (next >= records - (held ?? 0) && !once && !signal.aborted) await takes(100)();
      if (next >= records - (held ?? 0) || signal.aborted) return undefined;
      return take(Math.min(batchSize ?? maxRecords, records - (held ?? 0) - next));
    },
    beginCommit(batch) {
      if (batch.generation !== generation) return undefined;
      const finish = async (staged) => {
        const outcome = await step('commit', batch.start);
        if (outcome !== 'rewound') {
          for (const { apply } of staged) apply();
          store.position = batch.end;
        }
        if (outcome !== 'rewound' && outcome !== 'unknown') return 'committed';
        [next, generation] = [store.position, generation + 1];
        return 'rewound';
      };
      return { transaction: transactional ? { system: SYSTEM } : undefined, finish };
    },
    remainder: held === undefined ? undefined : async () => (next < records ? take(records) : undefined),
    lag: () => new Map([['in', records - next]]),
  };
}

/**
 * Starts the loop on the records 0, 1, 2..., on a simulated clock. Each step is noted as, for example, `write 4`, where
 * 4 is the first record of its batch. The step then does what `script('write 4')` gives, or else succeeds at once.
 */
export function startLoop({
  script = () => undefined,
  records = 6,
  /** Full batches are a backlog. */
  maxRecords = 2,
  batchSize = undefined,
  once = true,
  /** Makes it a source that cannot replay, which gives this many of the records only as its remainder. */
  held = undefined,
  /** The source commits in a transaction. The sinks can join one of the system `sinkSystem`. */
  transactional = false,
  sinkSystem = SYSTEM,
  checkpointed = false,
  /** Records that the step fails, that it drops, and whose results the sink refuses. */
  bad = [],
  dropped = [],
  refused = [],
  store = emptyStore(),
  query = { apply: ({ input, output, verdicts }) => liveBatch(input.batch, output, verdicts) },
  ...options
} = {}) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [steps, commits, ending, startedAt] = [[], [], new AbortController(), Date.now()];
  const now = () => Date.now() - startedAt;

  async function step(name, first) {
    const call = `${name} ${first}`;
    const entry = { name, call, start: now() };
    steps.push(entry);
    try {
      return await script(call)?.();
    } finally {
      entry.end = now();
    }
  }
  const numbersOf = (batch) => batch.records().map(({ n }) => n);
  const sinkOf = (name, kept, contentOf) => {
    const stage = async (batch) => {
      await step(name, batch.source.start);
      return { system: sinkSystem, apply: () => kept.push(...contentOf(batch)) };
    };
    return {
      transactional: { system: sinkSystem, stage },
      addBatch: async (_batchId, batch) => void (await stage(batch)).apply(),
    };
  };
  const process = {
    async apply(rows) {
      const { batch } = rows.input;
      await step('process', batch.start);
      const { frame, verdicts } = await rows.input.decode(undefined);
      for (let row = 0; row < batch.length; row++) {
        if (bad.includes(batch.start + row)) verdicts.fail(row, 'WRONG_TYPE', 'It is bad');
        if (dropped.includes(batch.start + row)) verdicts.drop(row);
      }
      return { ...rows, frame, output: { ...rows.output, values: frame }, verdicts };
    },
  };
  const sink = {
    ...sinkOf('write', store.results, (batch) => numbersOf(batch).filter((n) => !refused.includes(n))),
    async prepare(batch) {
      await step('encode', batch.source.start);
      const failure = { code: 'LIMIT_EXCEEDED', message: 'It is too large' };
      return new Map(numbersOf(batch).flatMap((n, row) => (refused.includes(n) ? [[row, failure]] : [])));
    },
  };
  const checkpoint = {
    save: (batch) => step('checkpoint', batch.start),
    advance() {},
    rewind() {},
    restoreIfRewound() {},
  };

  const run = { steps, commits, store, now, rewinds: 0, retried: [], endedAt: undefined, stop: () => ending.abort() };
  const outcome = runLoop({
    source: scriptedSource({ records, once, batchSize, held }, store, transactional, step),
    steps: [process],
    routes: [{ query, sink }],
    checkpoint: checkpointed ? checkpoint : undefined,
    deadLetters: sinkOf('letters', store.letters, (batch) => batch.records()),
    maxRecords,
    stallTimeoutMs: STALL_MS,
    signal: ending.signal,
    logger: silentLogger,
    onCommit: (committed) => commits.push(committed),
    onRewind: () => run.rewinds++,
    onRetry: (error) => run.retried.push(error),
    ...options,
  })
    .catch((error) => error)
    .finally(() => Object.assign(run, { endedAt: now(), stepsAtEnd: steps.length }));

  const named = (...names) => steps.filter(({ name }) => names.includes(name));
  return Object.assign(run, {
    named,
    calls: (...names) => named(...names).map(({ call }) => call),
    starts: (name) => named(name).map(({ start }) => start),
    advance: (ms) => vi.advanceTimersByTimeAsync(ms),
    /** Runs the clock until the loop ends. Gives the error that it ended with, if any. */
    async finish() {
      while (run.endedAt === undefined) {
        if (now() > 100 * STALL_MS) throw new Error('The loop does not end');
        await vi.advanceTimersByTimeAsync(1000);
      }
      return outcome;
    },
  });
}
