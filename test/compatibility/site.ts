import { execFileSync } from 'node:child_process';
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI } from '../../deploy/local/index.ts';

export const FIXTURES = join(import.meta.dirname, 'fixtures');
export const ROWS_IN_FILE = 10;

const source = { type: 'file', path: 'in' };
const assembler = { type: 'VectorAssembler', inputCols: ['n'], outputCol: 'features' };
const line = (labelCol: string) => ({
  name: 'line',
  data: { path: 'in' },
  stages: [assembler, { type: 'LinearRegression', labelCol }],
  split: { test: 0 },
});

/** Stored fixtures were made with these specs and files, so add to them but do not change them. */
const SPECS = {
  twice: line('twice'),
  thrice: line('thrice'),
  learner: {
    name: 'learner',
    trainOn: source,
    stages: [assembler, { type: 'StreamingKMeans', k: 2, initialCenters: [[0], [1]] }],
    publish: { every: '1h', alias: 'champion' },
  },
  totals: {
    name: 'totals',
    source,
    aggregate: { columns: { rows: 'count(*)', total: 'sum(n)' } },
    outputMode: 'complete',
    sink: { type: 'file', path: 'totals' },
  },
  copy: { name: 'copy', source, sink: { type: 'file', path: 'copied' } },
};

/** A user's folder of specs and input files, and the command run in it against one registry. */
export function siteIn(cwd: string, registry: string) {
  mkdirSync(join(cwd, 'in'), { recursive: true });
  for (const [name, spec] of Object.entries(SPECS)) writeFileSync(join(cwd, `${name}.json`), JSON.stringify(spec));
  const scoreline = (command: string) =>
    execFileSync(process.execPath, [CLI, ...command.split(' '), '--registry', registry], {
      cwd,
      encoding: 'utf8',
      stdio: 'pipe',
    });
  return {
    scoreline,
    addFile(index: number) {
      const numbers = Array.from({ length: ROWS_IN_FILE }, (_, row) => index * ROWS_IN_FILE + row);
      const path = join(cwd, `in/${index}.csv`);
      writeFileSync(path, `n,twice,thrice\n${numbers.map((n) => `${n},${2 * n},${3 * n}\n`).join('')}`);
      utimesSync(path, 1_700_000_000 + index, 1_700_000_000 + index);
    },
    drainAll() {
      for (const command of ['train learner.json', 'run totals.json', 'run copy.json']) scoreline(`${command} --once`);
    },
  };
}
