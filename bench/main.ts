import { availableParallelism, cpus, totalmem } from 'node:os';
import { Command, Option } from 'commander';
import { type BenchOptions, formatSection, type Section } from './figures.ts';
import { benchHistory } from './history/index.ts';
import { benchHttp } from './http/index.ts';
import { benchReasons } from './reasons/index.ts';
import { benchSinks } from './sinks/index.ts';
import { benchSklearn } from './sklearn/index.ts';
import { benchCosts } from './stream/costs.ts';
import { benchFormats } from './stream/formats.ts';
import { benchLatency, benchThroughput } from './stream/index.ts';
import { benchSentiment } from './text/sentiment.ts';
import { benchTextTraining } from './text/training.ts';
import { benchTrees } from './trees/index.ts';

const PARTS: Record<string, (options: BenchOptions) => Promise<Section>> = {
  throughput: benchThroughput,
  formats: benchFormats,
  latency: benchLatency,
  http: benchHttp,
  costs: benchCosts,
  sinks: benchSinks,
  trees: benchTrees,
  reasons: benchReasons,
  sklearn: benchSklearn,
  history: benchHistory,
  sentiment: benchSentiment,
  text: benchTextTraining,
};

const flags = new Command('npm run bench --')
  .description(
    'Runs Scoreline and its peers in turn, on the same broker and records. It needs Linux, and an idle machine.',
  )
  .option('--quick', 'one short run of each, with no sweep')
  .option('--json', 'print every run as one JSON value')
  .addOption(new Option('--only <parts...>', 'run only these parts').choices(Object.keys(PARTS)))
  .parse()
  .opts<{ quick?: true; json?: true; only?: string[] }>();

// Exiting runs the handlers that end the contenders.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const options: BenchOptions = {
  quick: flags.quick ?? false,
  runs: flags.quick ? 1 : 3,
  progress: (message) => process.stderr.write(`${message}\n`),
};
const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`;
const sections: Record<string, Section> = {};

if (!flags.json) process.stdout.write(`${machine}\n`);
for (const part of flags.only ?? Object.keys(PARTS)) {
  sections[part] = await PARTS[part](options);
  if (!flags.json) process.stdout.write(`\n${formatSection(sections[part])}`);
}
if (flags.json) process.stdout.write(`${JSON.stringify({ machine, ...sections })}\n`);
