import { CODECS } from './codecs.ts';
import type { Contender } from './contender.ts';
import type { Topics } from './topics.ts';

const FIELDS = 'id,model,version,prediction,probability,values';
const TOLERANCE = 1e-9;

/** A topic that holds `copies` of each of the first `distinct` records, keyed by their ids. */
export interface Backlog {
  readonly topic: string;
  readonly distinct: number;
  readonly copies: number;
}

/** Throws unless each input has one output, and the sampled records have the fields and values that they should. */
export async function audit(topics: Topics, output: string, backlog: Backlog, contender: Contender): Promise<void> {
  const { expected = [], format = 'json' } = contender;
  const counts = new Uint8Array(backlog.distinct);
  await topics.read(output, (key, bytes, start, end) => {
    counts[key]++;
    if (key >= expected.length) return;
    const record = CODECS[format].read(bytes.subarray(start, end));
    const right =
      Object.keys(record).join() === FIELDS &&
      record.id.startsWith(`${backlog.topic}:`) &&
      Object.values(record.values)[0] === key &&
      record.prediction === Number(expected[key] > 0.5) &&
      Math.abs(record.probability[1] - expected[key]) < TOLERANCE;
    if (!right) throw new Error(`Record ${key} should get ${expected[key]}, and got ${JSON.stringify(record)}`);
  });
  const wrong = counts.findIndex((count) => count !== backlog.copies);
  if (wrong >= 0) throw new Error(`Record ${wrong} has ${counts[wrong]} outputs for ${backlog.copies} inputs`);
}
