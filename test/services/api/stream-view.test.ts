import { expect, it } from 'vitest';
import { StreamRecorder } from '../../../libs/monitor/index.ts';
import { streamSchema, viewOfStream } from '../../../services/api/stream-view.ts';

const VERSION = { role: 'primary', name: 'm', version: 1, mode: 'shared' };
const covering = (held: number) => ({ held, needed: 3600, isTime: true });

function replica(history?: object[], events: object = { lateRecords: 2 }) {
  const counters = { ...new StreamRecorder().counters, events };
  const held = history?.map((own) => ({ ...VERSION, keys: 1, events: 10, bytes: 100, maxBytes: 1000, ...own }));
  return { spec: {}, rate: 0, results: [], letters: [], reading: { state: 'running', counters, history: held } };
}

const historyOf = (...replicas) => streamSchema.parse(viewOfStream('s', undefined, replicas)).history;

it("adds up the replicas' histories, and shows the one that is furthest from ready", () => {
  const standby = { state: 'standby', keys: 0, events: 0, bytes: 0, coverage: covering(0) };
  const { versions, late } = historyOf(
    replica([standby]),
    replica([
      { state: 'ready', bytes: 900, coverage: covering(7200) },
      { version: 2, state: 'warming', replayed: 5 },
    ]),
    replica([{ state: 'restoring', replayed: 30, toReplay: 80, coverage: covering(60) }]),
    replica(undefined, {}),
  );
  expect(late).toBe(6);
  expect(versions).toEqual([
    {
      ...{ ...VERSION, state: 'restoring', standbys: 1, keys: 2, events: 20, bytes: 1000, maxBytes: 1000 },
      ...{ fullness: 0.9, replayed: 30, toReplay: 80, coverage: covering(60) },
    },
    expect.objectContaining({ version: 2, state: 'warming', replayed: 5, toReplay: undefined }),
  ]);
  expect(historyOf(replica([standby]), replica([{ state: 'ready' }])).versions).toMatchObject([
    { state: 'ready', standbys: 1, replayed: undefined, coverage: undefined },
  ]);
  expect(historyOf(replica([]), replica(undefined, {}))).toBeUndefined();
});
