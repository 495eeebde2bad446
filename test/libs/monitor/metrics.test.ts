import { expect, it } from 'vitest';
import { createMetrics, exposeStreams, StreamRecorder } from '../../../libs/monitor/index.ts';

const BATCH = { in: 100, out: 90, dropped: 7, dead: [], decodeMs: 2, scoreMs: 4, encodeMs: 1, commitMs: 30 };

function scraper(read) {
  const registry = createMetrics('1.2.3');
  exposeStreams(registry, read);
  return async () => {
    const lines = (await registry.metrics()).split('\n').filter((line) => line.startsWith('scoreline_'));
    return Object.fromEntries(lines.map((line) => /^scoreline_(.*) (\S+)$/.exec(line).slice(1)));
  };
}

const reading = (recorder, facts = {}) => ({ stream: 's', state: 'running', counters: recorder.counters, ...facts });

it('accounts for every record, and times each phase', async () => {
  const recorder = new StreamRecorder();
  const dead = ['WRONG_TYPE', 'WRONG_TYPE', 'NO_INPUTS'].map((code) => ({ code }));
  recorder.batch({ ...BATCH, dead });
  recorder.batch({ ...BATCH, in: 1000, out: 1000, dropped: 0 });
  recorder.count('aborts');
  expect(await scraper(() => [reading(recorder)])()).toMatchObject({
    'build_info{version="1.2.3"}': '1',
    'records_in_total{stream="s"}': '1100',
    'records_out_total{stream="s"}': '1090',
    'records_dropped_total{stream="s"}': '7',
    'records_dead_total{stream="s",code="WRONG_TYPE"}': '2',
    'records_dead_total{stream="s",code="NO_INPUTS"}': '1',
    'records_dead_total{stream="s",code="MALFORMED_RECORD"}': '0',
    'transactions_aborted_total{stream="s"}': '1',
    'batch_records_bucket{stream="s",le="10"}': '0',
    'batch_records_bucket{stream="s",le="100"}': '1',
    'batch_records_bucket{stream="s",le="+Inf"}': '2',
    'batch_phase_seconds_sum{stream="s",phase="commit"}': '0.06',
  });
});

it("weighs latency by records, and is not misled by a missing time or a producer's fast clock", async () => {
  const recorder = new StreamRecorder();
  const now = 1_000_000;
  const timestamps = [now - 2000, now - 20, now + 5000, -1].flatMap((time) => Array(800).fill(time));
  recorder.batch({ ...BATCH, in: timestamps.length, timestamps }, now);
  expect(await scraper(() => [reading(recorder)])()).toMatchObject({
    'record_latency_seconds_bucket{stream="s",le="0.005"}': '800',
    'record_latency_seconds_bucket{stream="s",le="0.025"}': '1600',
    'record_latency_seconds_bucket{stream="s",le="2.5"}': '2400',
    'record_latency_seconds_count{stream="s"}': '2400',
  });
});

it('gives throttling in seconds, and as none for a scorer that does not count it', async () => {
  const [recorder, older] = [new StreamRecorder(), new StreamRecorder()];
  recorder.count('throttledMs', 250);
  recorder.count('throttledMs', 1250);
  delete older.counters.events.throttledMs;
  expect(await scraper(() => [reading(recorder), reading(older, { stream: 'older' })])()).toMatchObject({
    'throttled_seconds_total{stream="s"}': '1.5',
    'throttled_seconds_total{stream="older"}': '0',
  });
});

it('gives lag by partition, and makes no label of a file', async () => {
  const lag = Object.entries({ 'orders:0': 5, 'orders:1': 6, 'in/a.csv': 1, 'in/b.csv': 2 });
  const samples = await scraper(() => [reading(new StreamRecorder(), { lag })])();
  expect(Object.entries(samples).filter(([name]) => name.startsWith('lag_'))).toEqual([
    ['lag_records{stream="s",topic="orders",partition="0"}', '5'],
    ['lag_records{stream="s",topic="orders",partition="1"}', '6'],
    ['lag_records{stream="s",topic="",partition=""}', '3'],
  ]);
});

it('leaves no series behind for a version or a stream that has gone', async () => {
  const serving = (version) => [reading(new StreamRecorder(), { models: [{ role: 'primary', name: 'm', version }] })];
  let readings = serving(1);
  const scrape = scraper(() => readings);
  const versions = async () => Object.keys(await scrape()).flatMap((name) => /,version="(\d)"/.exec(name)?.[1] ?? []);
  expect(await versions()).toEqual(['1']);
  readings = serving(2);
  expect(await versions()).toEqual(['2']);
  readings = [];
  expect(Object.keys(await scrape())).toEqual(['build_info{version="1.2.3"}']);
});

it("keeps a column's name inside its label", async () => {
  const counts = { bins: [], unseen: 4 };
  const feature = { name: 'a"} 1\n\\', of: 'input', expected: [], tracksUnseen: true, total: counts };
  const drift = [{ role: 'primary', name: 'm', version: 1, samples: { total: 9 }, features: [feature] }];
  const samples = await scraper(() => [reading(new StreamRecorder(), { drift })])();
  const labels = String.raw`stream="s",role="primary",model="m",version="1",of="input",feature="a\"} 1\n\\"`;
  expect(samples[`drift_unseen_total{${labels}}`]).toBe('4');
});

it("gives a history's size, coverage and restore, and nothing for what an older scorer does not report", async () => {
  const held = { name: 'm', mode: 'shared', keys: 3, events: 9, bytes: 500, maxBytes: 1000 };
  const coverage = { held: 900, needed: 3600, isTime: true };
  const history = [
    { ...held, role: 'primary', version: 1, state: 'ready', coverage },
    { ...held, role: 'canary', version: 2, state: 'warming', coverage, replayed: 40, toReplay: 100 },
    { ...held, role: 'shadow', version: 3, state: 'ready', coverage: { ...coverage, held: 7200 } },
  ];
  const [recorder, older] = [new StreamRecorder(), new StreamRecorder()];
  recorder.count('lateRecords', 4);
  older.counters.events = { aborts: 0 };
  const series = await scraper(() => [reading(recorder, { history }), reading(older, { stream: 'older' })])();
  const [primary, canary, shadow] = history.map(
    ({ role, version }) => `stream="s",role="${role}",model="m",version="${version}"`,
  );
  expect(series).toMatchObject({
    [`history_state{${canary},state="warming"}`]: '1',
    [`history_keys{${primary}}`]: '3',
    [`history_events{${primary}}`]: '9',
    [`history_bytes{${primary}}`]: '500',
    [`history_limit_bytes{${primary}}`]: '1000',
    [`history_coverage_ratio{${primary}}`]: '0.25',
    [`history_coverage_ratio{${shadow}}`]: '1',
    [`history_replayed_records{${canary}}`]: '40',
    [`history_replay_remaining_records{${canary}}`]: '60',
    [`history_replay_remaining_records{${primary}}`]: '0',
    'history_late_records_total{stream="s"}': '4',
  });
  expect(series).not.toHaveProperty([`history_coverage_ratio{${canary}}`]);
  expect(Object.keys(series).filter((name) => /^history.*older/.test(name))).toEqual([]);
});
