import { type BenchOptions, type Section, target } from '../figures.ts';
import { type Entrant, measure, ratio, type Servers, sweep, takeTurns, withServers } from '../stream/arena.ts';
import type { Backlog } from '../stream/audit.ts';
import type { Contender } from '../stream/contender.ts';
import { Scoreline } from '../stream/scoreline.ts';
import { sparkPeer } from '../stream/spark.ts';
import { type Drain, drain } from '../stream/throughput.ts';
import { frame } from '../stream/topics.ts';
import { writeRows } from '../stream/workload.ts';
import { reviews } from './reviews.ts';

const TRAINING_ROWS = 20_000;
const SAMPLE_ROWS = 1000;
const INPUT_SEED = 2;

function* unlabelled(count: number): Generator<{ id: number }> {
  for (const { positive: _, ...review } of reviews(count, INPUT_SEED)) yield review;
}

/** Every review is another, so that no cache of texts can help. */
async function fillReviews({ topics }: Servers, distinct: number): Promise<Backlog> {
  const topic = await topics.create('reviews');
  const records = Array.from(unlabelled(distinct), (review) => frame(review.id, JSON.stringify(review)));
  await topics.fill(topic, [Buffer.concat(records)]);
  return { topic, distinct, copies: 1 };
}

async function sentiment(options: BenchOptions, servers: Servers): Promise<Section> {
  const { topics, registry, folder } = servers;
  options.progress('Training a sentiment model in Spark, and filling topics with reviews');
  const tables = {
    train: writeRows(folder, 'train.jsonl', reviews(TRAINING_ROWS, 7)),
    sample: writeRows(folder, 'sample.jsonl', unlabelled(SAMPLE_ROWS)),
  };
  const spark = await sparkPeer(tables, 'sentiment');
  const scoreline = new Scoreline(registry, tables, folder);
  const model = await scoreline.import(spark.model, spark.expected);
  const backlog = await fillReviews(servers, options.quick ? 500_000 : 1_500_000);
  const trial = options.quick ? backlog : await fillReviews(servers, 600_000);

  const enter = (name: string, contender: Contender): Entrant<Drain> => ({
    name,
    contender,
    results: [],
    run: () => drain(topics, backlog, contender),
  });
  const microsPerRecord = async (choice: Contender): Promise<number> =>
    1e6 / (await drain(topics, trial, choice)).recordsPerSecond;
  const spec = { keep: ['id'] };
  const ours = enter('Scoreline', scoreline.contender(model, { spec }));
  const twoWorkers = enter('Scoreline, two workers', scoreline.contender(model, { spec, workers: 2 }));
  const peer = enter('Spark', await sweep(options, 'µs a review for Spark', spark.throughput, microsPerRecord));
  const entrants = [ours, peer, twoWorkers];
  await takeTurns(options, entrants);
  return {
    measures: [
      measure('Reviews a second', 'recordsPerSecond', entrants),
      measure('CPU a review, µs', 'cpuMicrosPerRecord', entrants),
      measure('Peak memory, MB', 'peakMegabytes', entrants),
    ],
    targets: [
      target('Reviews a second, over Spark', ratio('recordsPerSecond', ours, peer), 'at least', 3),
      target('The same with two workers', ratio('recordsPerSecond', twoWorkers, peer), 'at least', 3),
    ],
  };
}

export const benchSentiment = (options: BenchOptions): Promise<Section> =>
  withServers((servers) => sentiment(options, servers));
