import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Random, ScorelineError } from '../../../libs/core/index.ts';
import { batchOf } from '../../../libs/engine/results.ts';
import { fromRows } from '../../../libs/frame/index.ts';
import { SEEDED } from '../../support/index.ts';
import {
  delayed,
  emptyStore,
  hangs,
  losesReply,
  rewinds,
  STALL_MS,
  scriptOf,
  startLoop,
  takes,
  throws,
  upTo,
} from './scripted.ts';

// The simulated clock replaces only the global timers, so the ones that the loop imports are put on top of those.
vi.mock('node:timers/promises', () => ({
  setImmediate: () => new Promise((resolve) => setImmediate(resolve)),
  setTimeout: (ms, _value, { signal }) =>
    new Promise((resolve) => {
      const end = () => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', end);
        resolve();
      };
      const timer = setTimeout(end, ms);
      signal?.addEventListener('abort', end);
      if (signal?.aborted) end();
    }),
}));

const STOP_GRACE_MS = 20_000;
const away = new ScorelineError('REGISTRY_UNAVAILABLE', 'Redis is away');
const fatal = new ScorelineError('SUPERSEDED', 'Another process has taken over');
const stalled = (text = '') => ({ code: 'STALLED', message: expect.stringContaining(text) });

const start = (table = {}, options = {}) => startLoop({ script: scriptOf(table), ...options });

async function finished(table = {}, options = {}) {
  const run = start(table, options);
  return Object.assign(run, { error: await run.finish() });
}

async function stoppedAt(ms, table = {}, options = {}) {
  const run = start(table, { once: false, ...options });
  await run.advance(ms);
  run.stop();
  return Object.assign(run, { error: await run.finish() });
}

describe('a commit', () => {
  test('stores the position last: after the results, the dead letters and the checkpoint', async () => {
    const slow = { 'write 0': takes(10), 'letters 0': takes(10), 'checkpoint 0': takes(10) };
    const { named, error } = await finished(slow, { records: 2, bad: [1], checkpointed: true });
    expect(error).toBeUndefined();
    expect(named('write', 'letters', 'checkpoint', 'commit').map(({ name, start }) => [name, start])).toEqual([
      ['write', 0],
      ['letters', 10],
      ['checkpoint', 20],
      ['commit', 30],
    ]);
  });

  test('waits for the one before, however much quicker it would be', async () => {
    const { calls, store } = await finished({ 'write 0': takes(300), 'commit 2': takes(200) });
    expect(calls('write', 'commit')).toEqual(['write 0', 'commit 0', 'write 2', 'commit 2', 'write 4', 'commit 4']);
    expect(store).toEqual({ position: 6, results: upTo(6), letters: [] });
  });

  test.for(['write', 'letters', 'commit'])('never follows one that failed in its %s step', async (step) => {
    const { error, calls, store, commits } = await finished(
      { [`${step} 2`]: delayed(100, throws(fatal)) },
      { bad: [3] },
    );
    expect(error).toBe(fatal);
    expect(calls('process')).toContain('process 4');
    expect(calls('write')).not.toContain('write 4');
    expect([store.position, commits.length]).toEqual([2, 1]);
  });

  test('is finished although the next batch has failed meanwhile', async () => {
    const { error, endedAt, store } = await finished({ 'commit 0': takes(100), 'process 2': throws(fatal) });
    expect([error, endedAt, store.position]).toEqual([fatal, 100, 2]);
  });

  test('that fails gives the error, not what fails after it', async () => {
    const later = delayed(200, throws(new Error('The connection is closed')));
    expect((await finished({ 'commit 0': delayed(100, throws(fatal)), 'read 2': later })).error).toBe(fatal);
  });

  test('of a batch with no records stores its checkpoint, and calls nothing else', async () => {
    const { calls, commits } = await stoppedAt(50, { 'commit 0': takes(100) }, { batchSize: 0, checkpointed: true });
    expect(calls('process', 'encode', 'write', 'letters', 'checkpoint')).toEqual(['checkpoint 0']);
    expect(commits).toEqual([]);
  });
});

describe('the next batch', () => {
  const slowCommits = { 'commit 0': takes(1000), 'commit 2': takes(1000), 'commit 2000': takes(1000) };
  const seconds = (times) => times.map((ms) => Math.round(ms / 1000));

  test('is scored during the commit when there is a backlog, but only one batch ahead', async () => {
    const { starts } = await finished(slowCommits);
    expect([seconds(starts('encode')), seconds(starts('write'))]).toEqual([
      [0, 0, 1],
      [0, 1, 2],
    ]);
  });

  test.for([
    [2000, 0],
    [1999, 1],
  ])('after one of %i records, well below maxRecords, is read at %i s', async ([batchSize, time]) => {
    const { starts } = await finished(slowCommits, { records: 2001, maxRecords: 50_000, batchSize });
    expect(seconds(starts('read'))[1]).toBe(time);
  });

  test('waits for the checkpoint, which would otherwise hold its state too', async () => {
    const { starts } = await finished({ 'write 0': takes(1000), 'checkpoint 2': takes(1000) }, { checkpointed: true });
    expect(starts('process')).toEqual([0, 1000, 2000]);
  });

  test('starts an interval after the last one started, or at once if that took longer', async () => {
    const { starts } = await finished({ 'process 0': takes(400), 'process 2': takes(3000) }, { intervalMs: 1000 });
    expect(seconds(starts('process'))).toEqual([0, 1, 4]);
    expect(starts('process')[1]).toBe(1000);
  });

  test('is still scored during a commit that outlasts the interval', async () => {
    expect((await finished(slowCommits, { intervalMs: 100 })).starts('read')[1]).toBe(100);
  });
});

describe('a rewind', () => {
  test('voids the batch that was read ahead, and neither batch is reported as committed', async () => {
    const run = await finished({ 'commit 2': [delayed(100, rewinds)] }, { transactional: true });
    expect(run.calls('process')).toEqual(['process 0', 'process 2', 'process 4', 'process 2', 'process 4']);
    expect(run.calls('write')).toEqual(['write 0', 'write 2', 'write 2', 'write 4']);
    expect([run.store.results, run.commits.length, run.rewinds]).toEqual([upTo(6), 3, 2]);
  });

  test('under the last commit is followed by more reading, though the source had looked drained', async () => {
    const { store } = await finished({ 'commit 4': [delayed(100, rewinds)] }, { transactional: true });
    expect(store).toMatchObject({ position: 6, results: upTo(6) });
  });

  test.for([
    ['the source has no transaction', {}],
    ["the source's transaction is of another system", { transactional: true, sinkSystem: 'other' }],
  ])('repeats records in the sink, and loses none, when %s', async ([, options]) => {
    expect((await finished({ 'commit 2': [rewinds] }, options)).store.results).toEqual([0, 1, 2, 3, 2, 3, 4, 5]);
  });
});

describe('a retry', () => {
  test.for(['process', 'encode', 'write', 'letters', 'checkpoint'])('repeats only the %s step', async (step) => {
    const table = { [`${step} 0`]: [throws(away), throws(away)] };
    const { steps, calls, store, retried } = await finished(table, { records: 2, bad: [1], checkpointed: true });
    expect(calls(step)).toHaveLength(3);
    const encodedAgain = step === 'write' ? 2 : 0;
    expect(steps.filter(({ name }) => name !== step && name !== 'read')).toHaveLength(5 + encodedAgain);
    expect(store).toMatchObject({ position: 2, results: [0], letters: [{ id: 'in:1' }] });
    expect(retried).toEqual([away, away]);
  });

  test.for([
    ['write', 'follows', undefined],
    ['letters', 'follows', undefined],
    ['process', 'does not follow', 'a bug'],
    ['encode', 'does not follow', 'a bug'],
    ['checkpoint', 'does not follow', 'a bug'],
  ])('of the %s step %s an error with no code', async ([step, , message]) => {
    const { error } = await finished({ [`${step} 0`]: [throws(new Error('a bug'))] }, { bad: [1], checkpointed: true });
    expect(error?.message).toBe(message);
  });

  test.for(['write', 'letters'])("of a transaction's %s step is left to the source", async (step) => {
    const { error, calls, store } = await finished(
      { [`${step} 0`]: [throws(away)] },
      { transactional: true, bad: [1] },
    );
    expect([error, calls(step), store]).toEqual([away, [`${step} 0`], emptyStore()]);
  });

  test('backs off from 50 ms to 5 s', async () => {
    const times = (await finished({ 'write 0': upTo(9).map(() => throws(away)) }, { records: 2 })).starts('write');
    for (const [attempt, longest] of [50, 100, 200, 400, 800, 1600, 3200, 5000, 5000].entries()) {
      const waited = times[attempt + 1] - times[attempt];
      expect(waited).toBeLessThanOrEqual(longest);
      expect(waited).toBeGreaterThan(longest / 2);
    }
  });
});

describe('a dead letter', () => {
  test('holds the right record, when rows before a refused result were dropped or failed', async () => {
    const { store, commits } = await finished({}, { maxRecords: 6, dropped: [0], bad: [1], refused: [4] });
    expect(store.results).toEqual([2, 3, 5]);
    expect(store.letters).toEqual([
      { id: 'in:1', error: { code: 'WRONG_TYPE', message: 'It is bad' }, record: '{"n":1}' },
      { id: 'in:4', error: { code: 'LIMIT_EXCEEDED', message: 'It is too large' }, record: '{"n":4}' },
    ]);
    expect(commits).toMatchObject([{ written: 3, letters: [{ row: 1 }, { row: 4 }] }]);
  });

  test('goes to its sink alone when the batch has no results, and no sink gets an empty batch', async () => {
    const { calls, store } = await finished({}, { bad: [0, 1], refused: [2, 3], dropped: [4, 5] });
    expect([calls('write', 'letters'), store.position]).toEqual([['letters 0', 'letters 2'], 6]);
  });

  test("cannot stand for an aggregate's row, so refusing one stops the stream", async () => {
    const total = (batch) => batchOf(batch, { shape: 'flat', ids: batch.ids, values: fromRows([{ n: 99 }]) });
    const query = { apply: ({ input }) => total(input.batch) };
    const { error, store } = await finished({}, { query, refused: [99] });
    expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('row of the aggregate') });
    expect(store).toEqual(emptyStore());
  });
});

describe('a stop', () => {
  test('commits the batches in hand, and reads no more', async () => {
    const { error, store, endedAt } = await stoppedAt(50, { 'commit 0': takes(100), 'commit 2': takes(100) });
    expect([error, store.position, store.results, endedAt]).toEqual([undefined, 4, upTo(4), 200]);
  });

  test('before the start reads nothing, and leaves no timer', async () => {
    const { error, steps } = await finished({}, { signal: AbortSignal.abort() });
    expect([error, steps, vi.getTimerCount()]).toEqual([undefined, [], 0]);
  });

  test('does not wait out the interval', async () => {
    const { endedAt, store } = await stoppedAt(50, {}, { intervalMs: 10_000 });
    expect([endedAt, store.position]).toEqual([50, 2]);
  });

  test.for(['process', 'write', 'letters', 'checkpoint'])(
    'ends the retries of the %s step at once, and the position stays',
    async (step) => {
      const run = await stoppedAt(10_000, { [`${step} 2`]: throws(away) }, { bad: [3], checkpointed: true });
      expect([run.error, run.endedAt, run.store.position]).toEqual([undefined, 10_000, 2]);
    },
  );

  test.for([
    ['fails', delayed(2000, throws(fatal)), fatal],
    ['hangs', hangs, stalled()],
  ])("that ends one batch's retries still reports a commit that then %s", async ([, action, expected]) => {
    const { error } = await stoppedAt(1000, { 'commit 0': action, 'process 2': throws(away) });
    expect(error).toMatchObject(expected);
  });

  test.for([
    ['commit 0', STALL_MS, STOP_GRACE_MS],
    ['read 6', STALL_MS, STOP_GRACE_MS],
    ['commit 0', 10_000, 10_000],
  ])('gives up on %s, with a stall timeout of %i ms, after %i ms', async ([call, stallTimeoutMs, waited]) => {
    const { error, endedAt } = await stoppedAt(5000, { [call]: hangs }, { stallTimeoutMs });
    expect([error, endedAt]).toMatchObject([stalled(), 5000 + waited]);
  });
});

describe('what a source that cannot replay still holds', () => {
  test('is committed last, at a stop', async () => {
    const { error, store } = await stoppedAt(50, { 'commit 2': takes(100), 'write 4': takes(100) }, { held: 2 });
    expect([error, store.results, store.position]).toEqual([undefined, upTo(6), 6]);
  });

  test('is not scored after a failure', async () => {
    const { error, calls } = await finished({ 'commit 0': throws(fatal) }, { held: 4, checkpointed: true });
    expect([error, calls('process')]).toEqual([fatal, ['process 0']]);
  });

  test.for(['write 2', 'write 4'])('is not lost at a stop because %s needs a retry', async (call) => {
    const { error, store } = await stoppedAt(10, { [call]: [throws(away), throws(away)] }, { held: 2 });
    expect([error, store.results]).toEqual([undefined, upTo(6)]);
  });

  test('makes the stop an error, if the sink does not take it in time', async () => {
    const { error, endedAt } = await stoppedAt(1000, { 'write 4': throws(away) }, { held: 2 });
    expect([error, endedAt]).toMatchObject([stalled('Redis is away'), 1000 + STOP_GRACE_MS]);
  });
});

describe('the watchdog', () => {
  test.for(['read', 'process', 'encode', 'write', 'checkpoint', 'commit'])(
    'ends a stream whose %s step hangs',
    async (step) => {
      const { error, endedAt, store } = await finished({ [`${step} 2`]: hangs }, { checkpointed: true });
      expect([error, endedAt, store.position]).toMatchObject([stalled('none was committed for 60 s'), STALL_MS, 2]);
    },
  );

  test('names the error that is being retried, and not one that has passed', async () => {
    expect((await finished({ 'write 0': throws(away) })).error).toMatchObject(stalled('Redis is away'));
    expect((await finished({ 'write 0': [throws(away)], 'write 2': hangs })).error.message).not.toContain('Redis');
  });

  test.for([undefined, 10_000])('ends a stream that only ever rewinds, with an interval of %s', async (intervalMs) => {
    const { error, endedAt } = await finished({ 'commit 0': delayed(700, rewinds) }, { intervalMs, batchSize: 1 });
    expect([error, endedAt]).toMatchObject([stalled(), STALL_MS]);
  });

  test('leaves alone a stream that is slow, idle, or waiting out its interval', async () => {
    const slow = takes(0.9 * STALL_MS);
    expect((await finished({ 'write 0': slow, 'write 2': slow, 'write 4': slow })).error).toBeUndefined();
    expect((await stoppedAt(3 * STALL_MS)).error).toBeUndefined();
    expect((await finished({ 'commit 2': [rewinds] }, { intervalMs: 2 * STALL_MS })).error).toBeUndefined();
  });

  test('does not add up spells of lag that ended with nothing to commit', async () => {
    // As when partitions come with a backlog, and go to another scorer before they are read.
    const lag = () => new Map([['in', Date.now() % STALL_MS < STALL_MS / 2 ? 1 : 0]]);
    const run = start({}, { source: { next: hangs, lag } });
    await run.advance(5 * STALL_MS);
    expect(run.endedAt).toBeUndefined();
  });

  test('does not take a process that was suspended for one that is stuck', async () => {
    const suspended = async () => {
      vi.setSystemTime(Date.now() + 2 * STALL_MS);
      await takes(5000)();
    };
    expect((await finished({ 'write 0': suspended })).error).toBeUndefined();
  });

  test.for(['read', 'process', 'write', 'letters'])(
    'leaves a late %s step no way to reach the sinks, which are closed by then',
    async (step) => {
      const run = await finished({ [`${step} 0`]: takes(2 * STALL_MS) }, { bad: [1], checkpointed: true });
      await run.advance(2 * STALL_MS);
      expect([run.error, run.steps.slice(run.stepsAtEnd), run.store.position]).toMatchObject([stalled(), [], 0]);
    },
  );
});

describe('under any schedule of delays, failures, rewinds and stops', () => {
  const RECORDS = 24;
  const some = fc.uniqueArray(fc.nat(RECORDS - 1), { maxLength: 5 });
  const streams = fc.record({
    seed: fc.nat(),
    maxRecords: fc.integer({ min: 1, max: 5 }),
    kind: fc.constantFrom('transactional', 'checkpointed', 'plain'),
    intervalMs: fc.constantFrom(undefined, 30),
    bad: some,
    dropped: some,
    refused: some,
  });

  /** Notes in `raised` the errors that must end the run. A source whose caller keeps the position never rewinds. */
  function randomScript(random, kind, raised) {
    const fail = () => {
      raised.push(new ScorelineError('IO_FAILED', `Failure ${raised.length}`));
      throw raised.at(-1);
    };
    return (call) => {
      const [step] = call.split(' ');
      const faults = [fail, takes(2 * STALL_MS)];
      const passing = {
        read: [],
        commit: kind === 'checkpointed' ? [] : [rewinds, losesReply],
        ...(kind === 'transactional' && { write: [], letters: [] }),
      }[step] ?? [throws(away), throws(away)];
      const fault = [...faults, ...passing, ...passing, ...passing][random.below(50)];
      return delayed(random.below(3) * random.below(40), fault ?? (() => {}));
    };
  }

  test('each record has its one outcome, in order, and no failure goes unreported', async () => {
    const seen = { rewinds: 0, retries: 0, stalls: 0, failures: 0, stops: 0 };
    const property = fc.asyncProperty(streams, async ({ seed, kind, ...options }) => {
      const [random, store] = [new Random(seed), emptyStore()];
      const { bad, dropped, refused } = options;
      const isLetter = (n) => bad.includes(n) || (refused.includes(n) && !dropped.includes(n));
      const isResult = (n) => !isLetter(n) && !dropped.includes(n);
      // Only a transaction takes back what was written past the position, and rules out repeats.
      const settled = (numbers) =>
        kind === 'transactional' ? numbers : [...new Set(numbers)].filter((n) => n < store.position);

      while (store.position < RECORDS) {
        const raised = [];
        const script = randomScript(random, kind, raised);
        const run = startLoop({ ...options, [kind]: true, records: RECORDS, store, script });
        const stops = random.below(3) === 0;
        if (stops) setTimeout(run.stop, random.below(1000));
        const error = await run.finish();
        const [firstRaised] = raised;
        if (vi.getTimerCount() > 0) await run.advance(3 * STALL_MS);

        if (firstRaised || error?.code !== 'STALLED') expect(error).toBe(firstRaised);
        if (!error && !stops) expect(store.position).toBe(RECORDS);
        expect(run.steps.slice(run.stepsAtEnd).filter(({ name }) => name !== 'commit')).toEqual([]);
        const inTurn = run.named('write', 'letters', 'checkpoint', 'commit');
        expect(inTurn.filter(({ start }, index) => start < inTurn[index - 1]?.end)).toEqual([]);
        expect(settled(store.results)).toEqual(upTo(store.position).filter(isResult));
        expect(settled(store.letters.map(({ record }) => JSON.parse(record).n))).toEqual(
          upTo(store.position).filter(isLetter),
        );

        seen.rewinds += run.rewinds;
        seen.retries += run.retried.length;
        if (error) seen[error.code === 'STALLED' ? 'stalls' : 'failures']++;
        else if (store.position < RECORDS) seen.stops++;
      }
    });
    await fc.assert(property, { ...SEEDED, numRuns: 100 });
    expect(Math.min(...Object.values(seen)), JSON.stringify(seen)).toBeGreaterThan(20);
  });
});
