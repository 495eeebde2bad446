import { describe, expect, test } from 'vitest';
import { ScorelineError, silentLogger } from '../../../libs/core/index.ts';
import { Checkpoint, runTopology } from '../../../libs/engine/index.ts';
import { Query } from '../../../libs/engine/query.ts';
import { fromRows, sequentialIds } from '../../../libs/frame/index.ts';
import { scratch } from '../../support/index.ts';
import { queueOf, range, registryIn } from '../../support/streams.ts';

const numbered = (length, from) => range(length, from).map((n) => ({ n }));

const decode = {
  async apply(rows) {
    const { frame, verdicts } = await rows.input.decode(undefined);
    return { ...rows, frame, output: { ...rows.output, values: frame }, verdicts };
  },
};

function routeOf(spec, extra = {}) {
  const rows = [];
  const sink = { addBatch: (_id, batch) => void rows.push(...batch.records()), ...extra };
  return { query: new Query({ outputMode: 'append', ...spec }), sink: { own: sink }, rows };
}

async function run(source, topology) {
  const [letters, commits] = [[], []];
  const deadLetters = { own: { addBatch: (_id, batch) => void letters.push(...batch.records()) } };
  await runTopology(
    {
      source: { own: source },
      steps: [decode],
      routes: [],
      deadLetters,
      trigger: { maxRecords: 2 },
      stallTimeout: '1m',
      ...topology,
    },
    {
      context: { name: 'test', baseDir: scratch(), brokers: '', logger: silentLogger },
      once: true,
      signal: new AbortController().signal,
      onCommit: (committed) => commits.push(committed),
    },
  );
  return { letters, commits };
}

describe('steps', () => {
  test('run in order, and only the one that failed is retried', async () => {
    const calls = [];
    const noting = (name, action = () => {}) => ({
      async apply(rows) {
        calls.push(name);
        await action();
        return rows;
      },
      close: () => void calls.push(`close ${name}`),
    });
    const failsOnce = () => calls.length === 2 && Promise.reject(new ScorelineError('REGISTRY_UNAVAILABLE', 'Away'));
    await run(queueOf(numbered(1)), { steps: [noting('a'), noting('b', failsOnce), noting('c')] });
    expect(calls).toEqual(['a', 'b', 'b', 'c', 'close c', 'close b', 'close a']);
  });

  test('are closed when the source fails to open', async () => {
    let closed = 0;
    const source = { open: () => Promise.reject(new Error('No such server')), close() {} };
    await expect(run(source, { steps: [{ close: () => closed++ }] })).rejects.toThrow('No such server');
    expect(closed).toBe(1);
  });
});

describe('with two routes', () => {
  test("each sink gets its own query's rows, and a record is dropped only if both drop it", async () => {
    const routes = [routeOf({ where: ['n < 2'] }), routeOf({ where: ['n IN (1, 2)'], select: ['n * 10 AS tens'] })];
    const { commits } = await run(queueOf(numbered(4)), { routes, trigger: { maxRecords: 4 } });
    expect(routes.map(({ rows }) => rows)).toEqual([numbered(2), [{ tens: 10 }, { tens: 20 }]]);
    expect(commits).toMatchObject([{ written: 3, writtenBySink: [2, 2], dropped: 1, letters: [] }]);
  });

  test('a record that the sinks refuse is one dead letter', async () => {
    const refusing = (...rows) => ({
      prepare: async () => new Map(rows.map((row) => [row, { code: 'RECORD_TOO_LARGE', message: 'Too large' }])),
    });
    const routes = [routeOf({}, refusing(0)), routeOf({}, refusing(0, 2))];
    const { letters, commits } = await run(queueOf(numbered(3)), { routes, trigger: { maxRecords: 3 } });
    expect(letters.map(({ record }) => record)).toEqual(['{"n":0}', '{"n":2}']);
    expect(commits).toMatchObject([{ written: 1, writtenBySink: [2, 1], dropped: 0 }]);
  });
});

/** The records 0 to 5. `mishap` says what goes wrong with the first commit of the batch that starts at 2. */
function unreliableSource(mishap) {
  let [next, committed, listener, struck] = [0, 0, undefined, false];
  const strikes = (kind, start) => {
    if (kind !== mishap || start !== 2 || struck) return false;
    [struck, next] = [true, committed];
    return true;
  };
  return {
    async open(options) {
      next = committed = options.resumeFrom.in ?? 0;
      listener = options.listener;
    },
    async next({ maxRecords }) {
      if (strikes('revoked', next)) listener.onRevoked(['in']);
      const [start, end] = [next, Math.min(6, next + maxRecords)];
      next = end;
      if (start === end) return undefined;
      return {
        length: end - start,
        ranges: [{ origin: 'in', start, end }],
        ids: sequentialIds('in:', start, end - start),
        decode: async (fields, verdicts) => fromRows(numbered(end - start, start), fields, verdicts),
      };
    },
    beginCommit({ ranges: [{ start, end }] }) {
      if (strikes('void', start)) return undefined;
      return {
        async finish() {
          if (strikes('rewound', start)) return 'rewound';
          committed = end;
          return 'committed';
        },
      };
    },
    async close() {},
  };
}

describe('state', () => {
  /** A step whose state is every number that it has seen. */
  async function remembering(registry, reset = false) {
    let seen: number[];
    const restored = [];
    const step = {
      apply(rows) {
        seen.push(...rows.frame.column('n').values);
        return rows;
      },
      save: () => ({ seen: [...seen] }),
      restore(saved) {
        seen = [...(saved?.seen ?? [])];
        restored.push([...seen]);
      },
    };
    const lease = await registry.takeLease('stream/test');
    const options = { registry, collection: 'checkpoints', name: 'test', lease, reset, newerFormat: 'It is newer' };
    return { steps: [decode, step], checkpoint: await Checkpoint.restore({ ...options, state: step }), restored };
  }
  const storedIn = async (registry) => (await registry.documents('checkpoints').get('test'))?.value;

  test.for(['void', 'rewound', 'revoked'])('goes back to the last commit with a source that is %s', async (mishap) => {
    const registry = await registryIn(scratch());
    const topology = await remembering(registry);
    await run(unreliableSource(mishap), topology);
    expect(topology.restored).toEqual([[], [0, 1]]);
    expect(await storedIn(registry)).toEqual({ format: 1, seen: range(6), positions: { in: 6 } });
  });

  test('is restored with the positions, and a reset discards both', async () => {
    const registry = await registryIn(scratch());
    await registry.documents('checkpoints').put('test', { format: 1, seen: [-1], positions: { in: 4 } });
    await run(unreliableSource(), await remembering(registry));
    expect(await storedIn(registry)).toMatchObject({ seen: [-1, 4, 5] });
    const { checkpoint, restored } = await remembering(registry, true);
    expect([checkpoint.positions, restored, await storedIn(registry)]).toEqual([{}, [[]], undefined]);
  });

  test('from a newer release is refused, and left as it is', async () => {
    const registry = await registryIn(scratch());
    await registry.documents('checkpoints').put('test', { format: 2 });
    await expect(remembering(registry)).rejects.toMatchObject({ code: 'NEWER_FORMAT', message: 'It is newer' });
    expect(await storedIn(registry)).toEqual({ format: 2 });
  });
});
