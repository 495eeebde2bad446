// @module-tag needs-kafka
// @module-tag needs-redis
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DEFAULT_RELEASE, isAtLeast } from '../../../../deploy/local/index.ts';
import { pause } from '../../../../libs/core/index.ts';
import {
  kafkaStream,
  numbered,
  numbersIn,
  offerAtMost,
  proxiedStream,
  range,
  SLOWLY,
} from '../../../support/kafka-streams.ts';

const COUNT = { aggregate: { columns: { n: 'count(*)' } }, outputMode: 'complete' };
/** The newest versions of Fetch and Metadata that have no topic ids. */
const WITHOUT_IDS = { 1: 10, 3: 9 };

/** Reads 10 records. Then, while the scorer is frozen, the input is made again and gets 100. `unfetched` holds back its fetches. */
async function recreateUnder(context, source: object, { newest = {}, before = 1, unfetched = false } = {}) {
  const stream = await proxiedStream(context);
  const { kafka, input, output, edit, start, proxy, sent } = stream;
  edit('ApiVersions', (reply) => offerAtMost(reply, newest));
  await kafka.createTopic(input, before);
  await kafka.createTopic(output, 1);
  await kafka.write(input, numbered(10), '-p', '0');
  const scorer = start({ source: { sessionTimeout: '2m', ...source } });
  const written = async () => numbersIn(await kafka.read(output));
  await expect.poll(written, SLOWLY).toHaveLength(10);
  if (unfetched) {
    proxy.listeners.add(({ name, link }) => name === 'Fetch' && link.hold());
    const fetches = sent('Fetch').length;
    await expect.poll(() => sent('Fetch').length, SLOWLY).toBeGreaterThan(fetches);
  }
  scorer.child.kill('SIGSTOP');
  // With no ids, only a break of over a second is checked.
  await pause(1100);
  await kafka.deleteTopics(input);
  await kafka.createTopic(input, 1);
  await kafka.write(input, numbered(100, 10));
  scorer.child.kill('SIGCONT');
  return { ...stream, scorer, written };
}

test.for([
  ['by its id', {}],
  ['with no ids', { newest: WITHOUT_IDS }],
  ['with no ids, when a rebalance comes before a fetch', { newest: WITHOUT_IDS, before: 3, unfetched: true }],
] as const)('an input that was made again stops the stream, %s', async ([, options], context) => {
  const { scorer, written, once, proxy } = await recreateUnder(context, {}, options);
  const { status, stderr } = await scorer.finished;
  expect(stderr).toMatch(/was deleted and made again.*failOnDataLoss: false.*DATA_LOSS/);
  expect(status).toBe(1);
  proxy.listeners.clear();
  await once();
  expect(await written(), 'the next run reads the new topic whole').toEqual(range(0, 110));
});

test.for([
  ['by its id', {}],
  ['with no ids', { newest: WITHOUT_IDS }],
  ['with fewer partitions', { before: 3 }],
] as const)('with failOnDataLoss: false it is read from its start, %s', async ([, options], context) => {
  const { scorer, written } = await recreateUnder(context, { failOnDataLoss: false }, options);
  await expect.poll(written, SLOWLY).toContain(109);
  expect(await written()).toEqual(range(0, 110));
  expect(scorer.output.stderr).toContain('was deleted and made again');
});

test('running totals notice an input that was made again between two runs', async (context) => {
  if (!isAtLeast(DEFAULT_RELEASE, '2.8')) context.skip('Topics have no ids');
  const { kafka, input, output, once, tryOnce } = kafkaStream(context);
  const spec = COUNT;
  await kafka.write(input, numbered(10));
  await once(spec);
  await kafka.deleteTopics(input);
  await kafka.createTopic(input, 1);
  await kafka.write(input, numbered(100));
  expect((await tryOnce(spec)).stderr).toMatch(/made again.*DATA_LOSS/);
  await once({ ...spec, source: { failOnDataLoss: false } });
  await kafka.write(input, numbered(1));
  await once(spec);
  expect(numbersIn(await kafka.read(output)).slice(-2)).toEqual([110, 111]);
});

test('a misspelt input is warned of, with the nearest name, until it has a record', async (context) => {
  const { kafka, input, tryOnce } = kafkaStream(context);
  await kafka.write(input, numbered(1));
  const spec = { source: { topic: `${input}n` } };
  expect((await tryOnce(spec)).stderr).toContain(`was created, and has had no record. Did you mean "${input}"?`);
  expect((await tryOnce(spec)).stderr).toContain(`The topic ${input}n has never had a record`);
  await kafka.write(`${input}n`, numbered(1));
  expect((await tryOnce(spec)).stderr).not.toContain('record. ');
});

test.for([
  ['a stream', {}, [0, 1]],
  ['running totals', COUNT, [2]],
] as const)('a batch that expands past the limit is one dead letter, under %s', async ([, spec, expected], context) => {
  const { kafka, cwd, input, output, dead, once } = kafkaStream(context);
  await kafka.write(input, numbered(1));
  writeFileSync(join(cwd, 'huge'), Buffer.alloc(129 * 2 ** 20, 'x'));
  await kafka.kcat(['-P', '-t', input, '-z', 'zstd', '-X', 'message.max.bytes=200000000', join(cwd, 'huge')]);
  await kafka.write(input, numbered(1, 1));
  expect(await once(spec)).toMatchObject({ in: 3, dead: 1 });
  expect(numbersIn(await kafka.read(output)).slice(-expected.length)).toEqual(expected);
  const [{ headers }] = await kafka.read(dead);
  expect(headers).toMatchObject({ 'scoreline-id': `${input}:0:1`, 'scoreline-error-code': 'LIMIT_EXCEEDED' });
});

test('a letter with no key goes to a compacted topic under its id', async (context) => {
  const { kafka, input, dead, once } = kafkaStream(context);
  await kafka.createTopic(dead, 1, { 'cleanup.policy': 'compact' });
  await kafka.write(input, ['poison']);
  await once();
  expect(await kafka.read(dead)).toMatchObject([{ key: `${input}:0:0`, value: 'poison' }]);
});
