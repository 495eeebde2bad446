import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext } from 'vitest';
import { scoreline, scratch, startScoreline } from '../../support/index.ts';
import { needTools } from '../../support/tools.ts';
import { Witness } from '../../support/witness.ts';
import { testEnvironment, uniqueName } from '../support.ts';

export const SLOWLY = { timeout: 60_000, interval: 100 };

/** A Kafka-to-Kafka stream with topics of its own. `source` and `sink` are merged into the defaults. */
export function kafkaStream(context: TestContext, env: Record<string, string> = testEnvironment(context)) {
  needTools(context, 'kcat');
  const name = uniqueName('stream');
  const topics = { input: `${name}-in`, output: `${name}-out`, dead: `${name}.dead` };
  const cwd = scratch();
  const args = ({ source, sink, ...rest }: Record<string, object | string> = {}) => {
    const ends = {
      source: { type: 'kafka', topic: topics.input, ...(source as object) },
      sink: { type: 'kafka', topic: topics.output, ...(sink as object) },
    };
    writeFileSync(join(cwd, 'stream.json'), JSON.stringify({ name, ...ends, ...rest }));
    return ['run', 'stream.json'];
  };
  const tryOnce = (spec?, ...flags: string[]) => scoreline([...args(spec), '--once', '--json', ...flags], { cwd, env });
  return {
    name,
    cwd,
    env,
    ...topics,
    kafka: new Witness(env.SCORELINE_BROKERS),
    start: (spec?) => startScoreline(args(spec), { cwd, env }),
    tryOnce,
    /** Drains the input, and gives the totals. */
    async once(spec?, ...flags: string[]) {
      const { status, stdout, stderr } = await tryOnce(spec, ...flags);
      expect(status, stderr).toBe(0);
      return JSON.parse(stdout);
    },
  };
}

export const numbered = (count: number, from = 0) =>
  Array.from({ length: count }, (_, index) => JSON.stringify({ n: from + index }));
