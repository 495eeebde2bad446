import { messageOf } from '../../libs/core/index.ts';
import { boostedTrees, LOGISTIC } from '../../test/support/passengers.ts';
import { type BenchOptions, type Section, target } from '../figures.ts';
import { type Arena, type Entrant, inArena, measure, ratio, sweep, takeTurns } from './arena.ts';
import type { Backlog } from './audit.ts';
import type { Contender } from './contender.ts';
import { KAFKAJS_COPY, KCAT_COPY } from './copies.ts';
import { type Latency, pace, RATE } from './latency.ts';
import { type Drain, drain } from './throughput.ts';
import { fillBacklog } from './workload.ts';

async function throughput(options: BenchOptions, arena: Arena): Promise<Section> {
  const { topics, scoreline, standard, spark, python } = arena;
  const distinct = options.quick ? 100_000 : 500_000;
  options.progress('Filling the input topics');
  const small = await fillBacklog(topics, distinct, 1);
  const medium = await fillBacklog(topics, distinct, 2);
  const usual = await fillBacklog(topics, distinct, 5);
  const large = await fillBacklog(topics, distinct, 10);

  const enter = (name: string, contender: Contender, backlog: Backlog = usual): Entrant<Drain> => ({
    name,
    contender,
    results: [],
    run: () => drain(topics, backlog, contender),
  });
  const tuned = async (name: string, choices: readonly Contender[]): Promise<Entrant<Drain>> => {
    const microsPerRecord = async (choice: Contender): Promise<number> =>
      1e6 / (await drain(topics, medium, choice)).recordsPerSecond;
    return enter(name, await sweep(options, `µs a record for ${name}`, choices, microsPerRecord));
  };
  const ours = enter('Scoreline', scoreline.contender(standard));
  const peers = [await tuned('Spark', spark.throughput), await tuned('Python loop', python.throughput)];
  const sizes = [small, large].map((backlog) =>
    enter(`Scoreline, ${(distinct * backlog.copies).toLocaleString('en-US')} records`, ours.contender, backlog),
  );
  const twoWorkers = enter('Scoreline, two workers', scoreline.contender(standard, { workers: 2 }));
  const ceiling = enter('Copy with kcat, no model', KCAT_COPY);
  const others = [
    twoWorkers,
    enter(
      "Scoreline, Spark's own model imported",
      scoreline.contender(await scoreline.import(spark.model, spark.expected)),
    ),
    enter('Scoreline, logistic regression', scoreline.contender(await scoreline.train(LOGISTIC))),
    enter('Scoreline, 1,000 trees', scoreline.contender(await scoreline.train(boostedTrees(1000, 6))), medium),
    enter('Scoreline, depth 12', scoreline.contender(await scoreline.train(boostedTrees(100, 12))), medium),
    enter('Copy on stock kafkajs, no model', KAFKAJS_COPY, small),
  ];
  await takeTurns(options, [ours, ...peers, ...others, ceiling, ...sizes]);
  await topics.delete(...[small, medium, usual, large].map(({ topic }) => topic));

  const main = [ours, ...peers];
  return {
    measures: [
      measure('Records a second', 'recordsPerSecond', [...main, ...others, ceiling]),
      measure('CPU a record, µs', 'cpuMicrosPerRecord', [...main, ...others]),
      measure('Peak memory, MB', 'peakMegabytes', [...main, twoWorkers, ...sizes]),
      measure('Start to first prediction, s', 'firstSeconds', main),
      measure('Start to last prediction, s', 'totalSeconds', sizes),
    ],
    targets: [
      target('Records a second, over Spark', ratio('recordsPerSecond', ours, peers[0]), 'at least', 3),
      target('Records a second, over the Python loop', ratio('recordsPerSecond', ours, peers[1]), 'at least', 2),
      target('The same with two workers', ratio('recordsPerSecond', twoWorkers, peers[1]), 'at least', 2),
      target("Spark's peak memory, over ours", ratio('peakMegabytes', peers[0], ours), 'at least', 6),
      target("Spark's time to a first prediction, over ours", ratio('firstSeconds', peers[0], ours), 'at least', 10),
      target('Time for ten times the records', ratio('totalSeconds', sizes[1], sizes[0]), 'at most', 11),
      target('Memory for ten times the records', ratio('peakMegabytes', sizes[1], sizes[0]), 'at most', 1.2),
    ],
  };
}

async function latency(options: BenchOptions, { topics, scoreline, standard, spark, python }: Arena): Promise<Section> {
  const seconds = options.quick ? 3 : 10;
  // The JVM's compilers need longer to settle, and Spark is given that.
  const [brief, long] = [5, 25].map((warmUpSeconds) => ({ warmUpSeconds, seconds }));
  const enter = (name: string, contender: Contender, phases = brief): Entrant<Latency> => ({
    name,
    contender,
    results: [],
    run: () => pace(topics, contender, phases),
  });
  const tuned = async (name: string, choices: readonly Contender[], phases = brief): Promise<Entrant<Latency>> => {
    const p99 = async (choice: Contender): Promise<number> =>
      (await pace(topics, choice, { warmUpSeconds: Math.ceil(phases.warmUpSeconds / 2), seconds: 5 })).p99Ms;
    return enter(name, await sweep(options, `p99 in ms for ${name}`, choices, p99), phases);
  };
  // The broker is a JVM too, and whoever went first would pay for its warm-up.
  options.progress('Warming the broker up');
  await pace(topics, python.latency[0], { warmUpSeconds: 15, seconds: 1 });
  const ours = enter('Scoreline', scoreline.contender(standard));
  const peers = [await tuned('Spark', spark.latency, long), await tuned('Python loop', python.latency)];
  await takeTurns(options, [ours, ...peers]);

  const realTime = enter('Spark, real-time mode', spark.realTime, long);
  const notes = await takeTurns(options, [realTime]).then(
    () => [],
    (error: unknown) => [
      `The job did not run in Spark's real-time mode. ${messageOf(error).trim().split('\n').at(-1)}`,
    ],
  );
  const all = [ours, ...peers, ...(notes.length > 0 ? [] : [realTime])];
  const rate = `${RATE.toLocaleString('en-US')} records a second`;
  return {
    measures: [measure(`p99 latency at ${rate}, ms`, 'p99Ms', all), measure('Median latency, ms', 'p50Ms', all)],
    targets: [
      target("Spark's p99 latency, over ours", ratio('p99Ms', peers[0], ours), 'at least', 10),
      target("The Python loop's p99 latency, over ours", ratio('p99Ms', peers[1], ours), 'at least', 1),
    ],
    notes,
  };
}

export const benchThroughput = (options: BenchOptions): Promise<Section> =>
  inArena(options, (arena) => throughput(options, arena));
export const benchLatency = (options: BenchOptions): Promise<Section> =>
  inArena(options, (arena) => latency(options, arena));
