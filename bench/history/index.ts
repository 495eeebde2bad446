import { pause } from '../../libs/core/index.ts';
import { type BenchOptions, figure, type Measure, median, type Section, target } from '../figures.ts';
import { type Entrant, measure, ratio, type Servers, takeTurns, withServers } from '../stream/arena.ts';
import type { Contender, Job } from '../stream/contender.ts';
import { ProcessTree } from '../stream/process-tree.ts';
import { Scoreline } from '../stream/scoreline.ts';
import { type Drain, drain } from '../stream/throughput.ts';
import { microsPerRecord } from './long-frames.ts';
import { fillPayments, pipelineOf, type Traffic, writeTables } from './workload.ts';

/** Longer than the session timeout, so that a restart is timed without the group's wait for a dead member. */
const GROUP_EMPTY_MS = 11_000;
const RESTORE_TIMEOUT_MS = 300_000;
const FRAMES = [1000, 1_000_000];
const count = (number: number): string => number.toLocaleString('en-US');

type Restart = { seconds: number; megabytes: number; replayed: number };
type Restarts = Drain & { afterKill: number; replayed: number; afterStop: number };

/** Seconds from the start of the process until it says that it holds every payment, under both keys. */
async function restart(contender: Contender, job: Job, { payments }: Traffic): Promise<Restart> {
  const started = performance.now();
  const tree = new ProcessTree(contender, job);
  try {
    for (; !tree.log.includes('Restored the history'); await pause(20)) {
      tree.checkRunning();
      if (performance.now() - started > RESTORE_TIMEOUT_MS) throw new Error('The history was not restored in time');
    }
    const seconds = (performance.now() - started) / 1000;
    if (!tree.log.includes(`${count(2 * payments)} events`)) throw new Error(`Events are missing:\n${tree.log}`);
    const megabytes = tree.peakMegabytes();
    const replayed = Number(/replaying ([\d,]+) record/.exec(tree.log)?.[1].replaceAll(',', ''));
    await tree.stop();
    return { seconds, megabytes, replayed };
  } finally {
    await tree.kill();
  }
}

async function streams(
  options: BenchOptions,
  servers: Servers,
  traffic: Traffic,
): Promise<[Entrant<Drain>, Entrant<Restarts>]> {
  const { topics, registry, folder } = servers;
  const name = `${count(traffic.payments)} payments, ${count(traffic.cards)} cards`;
  options.progress(`Training, and filling a topic with ${name}`);
  const scoreline = new Scoreline(registry, writeTables(folder, traffic), folder);
  const spec = { keep: ['id', 'card'] };
  const without = scoreline.contender(await scoreline.train(pipelineOf(false)), { spec });
  const windowed = scoreline.contender(await scoreline.train(pipelineOf(true)), { spec });
  const backlog = await fillPayments(topics, traffic);

  const runWindowed = async (): Promise<Restarts> => {
    const restarts: Restart[] = [];
    const result = await drain(topics, backlog, windowed, async (job) => {
      await pause(GROUP_EMPTY_MS);
      restarts.push(await restart(windowed, job, traffic), await restart(windowed, job, traffic));
      await topics.delete(`${job.output}.history`);
    });
    const peakMegabytes = Math.max(result.peakMegabytes, ...restarts.map(({ megabytes }) => megabytes));
    const [{ seconds: afterKill, replayed }, { seconds: afterStop }] = restarts;
    return { ...result, peakMegabytes, afterKill, replayed, afterStop };
  };
  const entrants: [Entrant<Drain>, Entrant<Restarts>] = [
    { name: `No windows: ${name}`, contender: without, results: [], run: () => drain(topics, backlog, without) },
    { name: `Ten windows: ${name}`, contender: windowed, results: [], run: runWindowed },
  ];
  await takeTurns<Drain>(options, entrants);
  await topics.delete(backlog.topic);
  return entrants;
}

function longFrames({ runs, progress }: BenchOptions): Measure {
  progress('Timing the windows alone');
  const rounds = Array.from({ length: runs }, () => FRAMES.map(microsPerRecord));
  const figures = FRAMES.map((events, index) =>
    figure(
      `${count(events)} events in one key's frame`,
      rounds.map((round) => round[index]),
    ),
  );
  return { name: 'Ten windows alone, µs a record', figures };
}

/** A stream with ten windows on two keys, beside the same stream without them. */
export async function benchHistory(options: BenchOptions): Promise<Section> {
  const scale = options.quick ? 0.2 : 1;
  const alone = longFrames(options);
  const [[plain, windowed], [plainLarge, large]] = await withServers(async (servers) => [
    await streams(options, servers, { payments: 2_500_000 * scale, cards: 100_000 * scale }),
    await streams(options, servers, { payments: 10_000_000 * scale, cards: 1_000_000 * scale }),
  ]);
  const all: Entrant<Drain>[] = [plain, windowed, plainLarge, large];
  const ofLarge = (key: keyof Restarts): number => median(large.results.map((result) => result[key]));
  return {
    measures: [
      measure('Records a second', 'recordsPerSecond', all),
      measure('CPU a record, µs', 'cpuMicrosPerRecord', all),
      measure('Peak memory, MB', 'peakMegabytes', all),
      measure('Start to restored history after kill -9, s', 'afterKill', [windowed, large]),
      measure('Records replayed in that time', 'replayed', [windowed, large]),
      measure('Start to restored history after a clean stop, s', 'afterStop', [windowed, large]),
      alone,
    ],
    targets: [
      target('Records a second, over no windows', ratio<Drain>('recordsPerSecond', windowed, plain), 'at least', 0.5),
      target('The same with the larger history', ratio<Drain>('recordsPerSecond', large, plainLarge), 'at least', 0.5),
      target(
        'Time a record, for a frame 1,000 times as long',
        alone.figures[1].median / alone.figures[0].median,
        'at most',
        1.5,
      ),
      target('Peak memory with the larger history, MB', ofLarge('peakMegabytes'), 'at most', 1024),
      target('Its restore after kill -9, s', ofLarge('afterKill'), 'at most', 15),
      target('Its restore after a clean stop, s', ofLarge('afterStop'), 'at most', 15),
    ],
  };
}
