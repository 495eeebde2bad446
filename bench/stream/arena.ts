import { dataFolder, requireTool, startKafka, startRedis } from '../../deploy/local/index.ts';
import { boostedTrees } from '../../test/support/passengers.ts';
import { type BenchOptions, figure, type Measure, median } from '../figures.ts';
import type { Contender, Sweep } from './contender.ts';
import { pythonPeer } from './python-loop.ts';
import { type Published, Scoreline } from './scoreline.ts';
import { type SparkPeer, sparkPeer } from './spark.ts';
import { Topics } from './topics.ts';
import { writeTables } from './workload.ts';

/** One broker, and every contender with its model trained. */
export interface Arena {
  readonly topics: Topics;
  readonly scoreline: Scoreline;
  /** The workload's model: 100 trees of depth 6. */
  readonly standard: Published;
  readonly spark: SparkPeer;
  readonly python: Sweep;
}

export interface Servers {
  readonly topics: Topics;
  readonly registry: string;
  /** For files that last as long as the servers. */
  readonly folder: string;
}

export async function withServers<T>(use: (servers: Servers) => Promise<T>): Promise<T> {
  requireTool('kcat', 'The benchmark fills and reads its topics with it.');
  const folder = dataFolder();
  const kafka = await startKafka({ jvm: 'full', properties: { 'log.segment.delete.delay.ms': 0 } });
  const redis = await startRedis();
  const topics = new Topics(kafka.brokers);
  try {
    return await use({ topics, registry: redis.url, folder: folder.path });
  } finally {
    await Promise.all([topics.rest(), kafka.stop(), redis.stop()]);
    folder.remove();
  }
}

export function inArena<T>({ progress }: BenchOptions, contest: (arena: Arena) => Promise<T>): Promise<T> {
  progress('Starting Kafka and Redis, and training each contender');
  return withServers(async ({ topics, registry, folder }) => {
    const tables = writeTables(folder);
    const scoreline = new Scoreline(registry, tables, folder);
    const [spark, python] = await Promise.all([sparkPeer(tables), pythonPeer(tables, folder)]);
    return contest({ topics, scoreline, standard: await scoreline.train(boostedTrees(100, 6)), spark, python });
  });
}

/** Tries each choice of settings once, and gives the one of least cost. A quick run takes the first on trust. */
export async function sweep(
  { quick, progress }: BenchOptions,
  name: string,
  choices: readonly Contender[],
  costOf: (choice: Contender) => Promise<number>,
): Promise<Contender> {
  if (quick) return choices[0];
  const costs: number[] = [];
  for (const choice of choices) {
    const cost = await costOf(choice);
    progress(`Sweep, ${name} with ${choice.settings}: ${cost.toPrecision(3)}`);
    costs.push(cost);
  }
  return choices[costs.indexOf(Math.min(...costs))];
}

export interface Entrant<Result> {
  readonly name: string;
  readonly contender: Contender;
  readonly results: Result[];
  run(): Promise<Result>;
}

/** Runs the entrants in turn, round after round, so that a slow spell of the machine falls on all alike. */
export async function takeTurns<Result>(
  { runs, progress }: BenchOptions,
  entrants: readonly Entrant<Result>[],
): Promise<void> {
  for (let round = 1; round <= runs; round++) {
    for (const entrant of entrants) {
      const result = await entrant.run();
      entrant.results.push(result);
      const shown = JSON.stringify(result, (_, value) =>
        typeof value === 'number' ? Number(value.toPrecision(3)) : value,
      );
      progress(`Run ${round} of ${runs}, ${entrant.name}: ${shown}`);
    }
  }
}

type Figures = Record<string, number>;

export function measure<R extends Figures>(name: string, key: keyof R, entrants: readonly Entrant<R>[]): Measure {
  const figures = entrants.map(({ name, results, contender }) =>
    figure(
      name,
      results.map((result) => result[key]),
      contender.settings,
    ),
  );
  return { name, figures };
}

export function ratio<R extends Figures>(key: keyof R, over: Entrant<R>, under: Entrant<R>): number {
  return median(over.results.map((result) => result[key])) / median(under.results.map((result) => result[key]));
}
