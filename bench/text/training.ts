/* The time and the peak memory of `scoreline train` on 100,000 texts, hashed into 262,144 slots. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CLI, makeScratch } from '../../deploy/local/paths.ts';
import { type BenchOptions, figure, type Section, target } from '../figures.ts';
import { reviews } from './reviews.ts';

const TEXTS = 100_000;
const FEATURES = [
  { type: 'RegexTokenizer', inputCol: 'text', outputCol: 'words', pattern: '\\W+' },
  { type: 'StopWordsRemover', inputCol: 'words', outputCol: 'kept' },
  { type: 'HashingTF', inputCol: 'kept', outputCol: 'counts' },
  { type: 'IDF', inputCol: 'counts', outputCol: 'features' },
];
const LEARNERS = [
  { type: 'LogisticRegression', regParam: 0.1 },
  { type: 'NaiveBayes' },
  { type: 'RandomForestClassifier', numTrees: 20, maxDepth: 10 },
  { type: 'XGBoostClassifier', numRound: 100, maxDepth: 6 },
];

/** Loaded into the command's process, which alone knows its exact peak. `maxRSS` would start from the size of its parent. */
const REPORT_USAGE = `
const fs = require('node:fs');
process.on('exit', () => {
  const kilobytes = Number(/VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]);
  const { user, system } = process.cpuUsage();
  fs.writeFileSync('usage.json', JSON.stringify({ megabytes: kilobytes / 1024, cpuSeconds: (user + system) / 1e6 }));
});`;

interface Cost {
  readonly megabytes: number;
  readonly cpuSeconds: number;
}

async function costOf(folder: string, args: readonly string[]): Promise<Cost> {
  const command = ['--require', './usage.cjs', CLI, 'train', ...args, '--registry', 'registry'];
  await promisify(execFile)(process.execPath, command, { cwd: folder });
  return JSON.parse(readFileSync(join(folder, 'usage.json'), 'utf8'));
}

export async function benchTextTraining({ quick, runs, progress }: BenchOptions): Promise<Section> {
  const { path: folder, remove } = makeScratch();
  try {
    const count = quick ? TEXTS / 5 : TEXTS;
    const lines = Array.from(
      reviews(count, 1),
      ({ text, positive }) => `${JSON.stringify({ text, label: positive })}\n`,
    );
    writeFileSync(join(folder, 'reviews.jsonl'), lines.join(''));
    writeFileSync(join(folder, 'usage.cjs'), REPORT_USAGE);
    const commands = LEARNERS.map(({ type, ...params }): [string, string[]] => {
      const spec = { name: type, data: { path: 'reviews.jsonl' }, stages: [...FEATURES, { type, ...params }] };
      writeFileSync(join(folder, `${type}.yaml`), JSON.stringify(spec));
      return [type, [`${type}.yaml`]];
    });
    commands.push(['With no spec', ['reviews.jsonl', '--label', 'label']]);

    const results: { name: string; costs: Cost[] }[] = [];
    for (const [name, args] of commands) {
      progress(`Training on ${count.toLocaleString('en-US')} texts: ${name}`);
      const costs: Cost[] = [];
      while (costs.length < runs) costs.push(await costOf(folder, args));
      results.push({ name, costs });
    }
    const figuresOf = (key: keyof Cost) =>
      results.map(({ name, costs }) =>
        figure(
          name,
          costs.map((cost) => cost[key]),
        ),
      );
    const peaks = figuresOf('megabytes');
    return {
      measures: [
        { name: 'Peak memory, MB', figures: peaks },
        { name: 'CPU, s', figures: figuresOf('cpuSeconds') },
      ],
      targets: [target('The highest peak, MB', Math.max(...peaks.flatMap((own) => own.runs)), 'at most', 1000)],
    };
  } finally {
    remove();
  }
}
