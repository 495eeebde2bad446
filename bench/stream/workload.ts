import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { labelledPassengers, passengers } from '../../test/support/passengers.ts';
import type { Backlog } from './audit.ts';
import { CODECS, type Format } from './codecs.ts';
import type { Tables } from './contender.ts';
import { frame, type Topics } from './topics.ts';

const TRAINING_ROWS = 20_000;
const SAMPLE_ROWS = 1000;
const INPUT_SEED = 2;

/** Writes JSON Lines, and gives the file's path. */
export function writeRows(folder: string, name: string, rows: Iterable<object>): string {
  writeFileSync(join(folder, name), Array.from(rows, (row) => `${JSON.stringify(row)}\n`).join(''));
  return join(folder, name);
}

export function writeTables(folder: string): Tables {
  return {
    train: writeRows(folder, 'train.jsonl', labelledPassengers(TRAINING_ROWS, 7)),
    sample: writeRows(folder, 'sample.jsonl', passengers(SAMPLE_ROWS, INPUT_SEED)),
  };
}

export async function fillBacklog(
  topics: Topics,
  distinct: number,
  copies: number,
  format: Format = 'json',
): Promise<Backlog> {
  const records = Buffer.concat(
    Array.from(passengers(distinct, INPUT_SEED), (one) => frame(one.PassengerId, CODECS[format].write(one))),
  );
  const topic = await topics.create('passengers');
  await topics.fill(topic, new Array(copies).fill(records));
  return { topic, distinct, copies };
}
