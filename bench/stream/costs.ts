import { join } from 'node:path';
import { makeScratch, run } from '../../deploy/local/index.ts';
import { pause } from '../../libs/core/index.ts';
import { type BenchOptions, figure, median, type Section, target } from '../figures.ts';
import { type Arena, inArena } from './arena.ts';
import type { Backlog } from './audit.ts';
import type { Contender } from './contender.ts';
import { ProcessTree } from './process-tree.ts';
import { MONITORING, microsByStep } from './profile.ts';
import { frame, type Topics } from './topics.ts';
import { fillBacklog } from './workload.ts';

const LABELLED_ONE_IN = 10;
/** V8 tidies its heap once, some ten seconds after the start. That is no part of idling. */
const SETTLE_SECONDS = 15;
const IDLE_SECONDS = 10;

/** Drains the input with `--once`, and gives what it printed. */
async function runToEnd(topics: Topics, input: string, contender: Contender, folder: string): Promise<string> {
  const output = await topics.create('predictions');
  await topics.rest();
  const [command, ...args] = contender.command({ brokers: topics.brokers, input, output, folder }).argv;
  return run(command, [...args, '--once'], { cwd: folder }).finally(() => topics.delete(output));
}

async function idleShare(topics: Topics, contender: Contender, folder: string): Promise<number> {
  const [input, output] = [await topics.create('passengers'), await topics.create('predictions')];
  await topics.rest();
  const tree = new ProcessTree(contender, { brokers: topics.brokers, input, output, folder });
  await pause(SETTLE_SECONDS * 1000);
  const before = tree.cpuSeconds();
  await pause(IDLE_SECONDS * 1000);
  tree.checkRunning();
  const used = tree.cpuSeconds() - before;
  await tree.kill();
  return (100 * used) / IDLE_SECONDS;
}

async function costs(options: BenchOptions, { topics, scoreline, standard }: Arena, folder: string): Promise<Section> {
  const distinct = options.quick ? 200_000 : 1_000_000;
  const [short, backlog] = [await fillBacklog(topics, distinct, 4), await fillBacklog(topics, distinct, 10)];
  const outcomes = await topics.create('outcomes');
  const ids = Array.from({ length: distinct / LABELLED_ONE_IN }, (_, index) => index * LABELLED_ONE_IN);
  const labelled = Buffer.concat(ids.map((id) => frame(id, `{"PassengerId":${id},"Survived":${id % 3 ? 0 : 1}}`)));
  await topics.fill(outcomes, new Array(10).fill(labelled));

  const repeat = async <T>(what: string, measure: () => Promise<T>): Promise<T[]> => {
    options.progress(what);
    const results: T[] = [];
    while (results.length < options.runs) results.push(await measure());
    return results;
  };
  const profile =
    ({ topic }: Backlog, spec: object) =>
    async (): Promise<Map<string, number>> => {
      const nodeFlags = ['--cpu-prof', '--cpu-prof-name=run.cpuprofile'];
      await runToEnd(topics, topic, scoreline.contender(standard, { spec, nodeFlags }), folder);
      return microsByStep(join(folder, 'run.cpuprofile'));
    };
  const monitoringShare = (steps: Map<string, number>): number =>
    (100 * (steps.get(MONITORING) ?? 0)) / [...steps.values()].reduce((sum, micros) => sum + micros);

  const labels = { source: { type: 'kafka', topic: outcomes }, on: 'PassengerId' };
  const plain = await repeat('Profiling', profile(short, {}));
  const withLabels = (await repeat('Profiling with labels', profile(backlog, { labels }))).map(monitoringShare);
  const idle = await repeat('Idling', () => idleShare(topics, scoreline.contender(standard), folder));

  options.progress('Draining into a slow sink');
  const sink = { type: 'module', path: join(import.meta.dirname, 'peers/slow-sink.js') };
  const slow = scoreline.contender(standard, { spec: { sink, guarantee: 'at-least-once' } });
  const peaks = (await runToEnd(topics, backlog.topic, slow, folder)).trim().split('\n').map(Number);

  const perRecord = (step: string): number[] =>
    plain.map((steps) => (steps.get(step) ?? 0) / (short.copies * distinct));
  return {
    measures: [
      { name: 'Main thread a record, µs', figures: [...plain[0].keys()].map((step) => figure(step, perRecord(step))) },
      {
        name: "Monitoring's share of it, %",
        figures: [
          figure('Metrics and drift', plain.map(monitoringShare)),
          figure(`With live accuracy, a label for one record in ${LABELLED_ONE_IN}`, withLabels),
        ],
      },
      {
        name: 'Peak memory with a slow sink, MB',
        figures: [0, peaks.length - 1].map((at) => figure(`After ${at + 1} million records`, [peaks[at]])),
      },
    ],
    targets: [
      target('All monitoring, % of the time', median(withLabels), 'at most', 5),
      target('An idle scorer, % of a core', median(idle), 'at most', 2),
    ],
  };
}

export async function benchCosts(options: BenchOptions): Promise<Section> {
  const scratch = makeScratch();
  return inArena(options, (arena) => costs(options, arena, scratch.path)).finally(scratch.remove);
}
