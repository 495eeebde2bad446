import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext } from 'vitest';
import { HOST } from '../../deploy/local/index.ts';
import { scoreline, scratch, startScoreline } from './index.ts';
import { KafkaProxy, type ProxiedRequest } from './kafka-proxy.ts';
import { testEnvironment, uniqueName } from './servers.ts';
import { Witness } from './witness.ts';

export const SLOWLY = { timeout: 60_000, interval: 100 };

/** A Kafka-to-Kafka stream with topics of its own. `source` and `sink` are merged into the defaults. */
export function kafkaStream(context: TestContext, env: Record<string, string> = testEnvironment(context)) {
  const name = uniqueName('stream');
  const topics = { input: `${name}-in`, output: `${name}-out`, dead: `${name}.dead` };
  const cwd = scratch();
  const args = ({ source, sink, ...rest }: Record<string, object | string> = {}) => {
    const ends = {
      source: { type: 'kafka', topic: topics.input, ...(source as object) },
      sink: rest.sinks ? undefined : { type: 'kafka', topic: topics.output, ...(sink as object) },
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
    start: (spec?, ...flags: string[]) => startScoreline([...args(spec), ...flags], { cwd, env }),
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

export const numbersIn = (records) => records.map(({ value }) => JSON.parse(value).n).sort((a, b) => a - b);

export const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);

/**
 * The same, but the scorer reaches the one broker through a proxy, which names itself wherever the broker names its
 * own address. `edit` changes a reply in place, and `requests` lists all that were sent.
 */
export async function proxiedStream(context: TestContext, env: Record<string, string> = testEnvironment(context)) {
  const brokers = env.SCORELINE_BROKERS;
  const proxy = await KafkaProxy.start(Number(brokers.split(':')[1]));
  context.onTestFinished(() => proxy.stop());
  const [theirs, ours] = [proxy.target, proxy.port].map((port) =>
    Buffer.concat([Buffer.from(HOST), Buffer.of(0, 0, port >> 8, port & 255)]),
  );
  const requests: ProxiedRequest[] = [];
  const edits = new Map<string, (reply: Buffer, request: ProxiedRequest) => void>();
  proxy.listeners.add((request) => requests.push(request));
  proxy.editReply = (request, reply) => {
    if (/Metadata|FindCoordinator/.test(request.name) && reply.includes(theirs))
      ours.copy(reply, reply.indexOf(theirs));
    edits.get(request.name)?.(reply, request);
    return reply;
  };
  return {
    ...kafkaStream(context, { ...env, SCORELINE_BROKERS: `${HOST}:${proxy.port}` }),
    kafka: new Witness(brokers),
    proxy,
    requests,
    sent: (name: string) => requests.filter((request) => request.name === name),
    edit: (name: string, edit: (reply: Buffer, request: ProxiedRequest) => void) => edits.set(name, edit),
  };
}

/** An open transaction of a stock producer, which fences whoever held its id. */
export async function stockTransaction(context: TestContext, kafka: Witness, transactionalId: string) {
  const producer = kafka.client().producer({ transactionalId });
  context.onTestFinished(() => producer.disconnect());
  await producer.connect();
  return producer.transaction();
}

/** Makes the broker seem to take these versions at most, by API key. */
export function offerAtMost(reply: Buffer, newest: Record<number, number>): void {
  // After the size, the correlation id, the error code and the count come a key, a minimum and a maximum for each.
  for (let at = 14; at + 6 <= reply.length; at += 6)
    reply.writeInt16BE(Math.min(reply.readInt16BE(at + 4), newest[reply.readInt16BE(at)] ?? 99), at + 4);
}
