import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, run } from '../../deploy/local/index.ts';
import { boostedTrees, labelledPassengers, passengers } from './passengers.ts';

export const MODEL = 'titanic';

/** The passengers that the load draws on. Each one's id is its index. */
export const POOL = [...passengers(2000, 11)];

/** By version and then passenger, the probability that `scoreline score` gives. */
export type Answers = ReadonlyMap<number, readonly number[]>;

/** Publishes two versions that answer differently. */
export async function publishModels(registry: string, folder: string): Promise<Answers> {
  const write = (name: string, rows: Iterable<object>) => {
    writeFileSync(join(folder, name), Array.from(rows, (row) => `${JSON.stringify(row)}\n`).join(''));
    return join(folder, name);
  };
  const scoreline = (...args: string[]) => run(process.execPath, [CLI, ...args, '--registry', registry]);
  const data = { path: write('train.jsonl', labelledPassengers(3000, 7)) };
  const answers = new Map<number, number[]>();
  for (const version of [1, 2]) {
    await scoreline('train', write('model.json', [{ name: MODEL, data, stages: boostedTrees(20 * version, 6) }]));
    const lines = (await scoreline('score', `${MODEL}/${version}`, write('pool.jsonl', POOL))).trim().split('\n');
    answers.set(
      version,
      lines.map((line) => JSON.parse(line).probability[1]),
    );
  }
  return answers;
}
