// @module-tag needs-kafka
// @module-tag needs-redis
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import { parse } from 'yaml';
import { freePort } from '../../../../deploy/local/index.ts';
import { readData } from '../../../../libs/formats/index.ts';
import { toRows } from '../../../../libs/frame/index.ts';
import { jsonLines, scoreline, scratch, sharedFile } from '../../../support/index.ts';
import { kafkaStream, SLOWLY } from '../../../support/kafka-streams.ts';
import { MODEL, POOL, publishModels } from '../../../support/passenger-models.ts';
import { asCsv, boostedTrees, labelledPassengers, passengers } from '../../../support/passengers.ts';

/**
 * Trains a pipeline into Redis, streams the 418 passengers of a file through Kafka, and expects each to come back
 * once, with the prediction that `scoreline score` gives for the file.
 */
async function expectStreamToMatchScore(context: TestContext, pipeline: string, file: string, stream) {
  const { kafka, env, name, input, output, once } = kafkaStream(context);
  expect(await scoreline(['train', pipeline], { env })).toMatchObject({ status: 0 });
  const rows = toRows((await readData({ path: file })).frame);
  await kafka.write(
    input,
    rows.map((row) => JSON.stringify(row)),
  );
  // Only the names differ from the given spec, since all tests share one broker.
  const spec = { ...stream, name, source: { ...stream.source, topic: input }, sink: { ...stream.sink, topic: output } };

  expect(await once(spec)).toEqual({ in: 418, out: 418, dropped: 0, dead: 0 });
  expect(await once(spec)).toEqual({ in: 0, out: 0, dropped: 0, dead: 0 });

  const offline = jsonLines((await scoreline(['score', 'titanic', file, '--keep', 'PassengerId'], { env })).stdout);
  expect(offline).toHaveLength(418);
  expect(new Set(offline.map(({ prediction }) => prediction))).toEqual(new Set([0, 1]));
  expect((await kafka.read(output)).map(({ value }) => JSON.parse(value))).toEqual(
    offline.map((prediction, offset) => ({ ...prediction, id: `${input}:0:${offset}` })),
  );
}

test('a model trains into Redis, and 418 generated passengers come back once, as `score` has them', async (context) => {
  const folder = scratch();
  const write = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const data = { path: write('train.csv', asCsv([...labelledPassengers(891, 1)])) };
  const pipeline = { name: 'titanic', data, stages: boostedTrees(100, 6), split: { test: 0.2, seed: 1 } };
  await expectStreamToMatchScore(
    context,
    write('titanic.json', JSON.stringify(pipeline)),
    write('test.csv', asCsv([...passengers(418, 2)])),
    { model: 'titanic@champion', keep: ['PassengerId'] },
  );
});

test("the reference specs do the same for the Titanic's passengers", {
  tags: ['needs-shared-data'],
}, async (context) => {
  await expectStreamToMatchScore(
    context,
    sharedFile(context, 'specs/titanic.yaml'),
    sharedFile(context, 'data/seeds/titanic-test.csv'),
    parse(readFileSync(sharedFile(context, 'specs/titanic.stream.yaml'), 'utf8')),
  );
});

test('a promotion under load switches versions once, with no record lost or repeated', async (context) => {
  const { kafka, env, cwd, input, output, start } = kafkaStream(context);
  const answers = await publishModels(env.SCORELINE_REGISTRY, cwd);
  const scorer = start({ model: MODEL, keep: ['PassengerId'] });
  let sent = 0;
  const sendUntil = async (log: string) => {
    for (let seen = false; !seen; sent += 200) {
      seen = scorer.output.stderr.includes(log);
      const records = Array.from({ length: 200 }, (_, at) => JSON.stringify(POOL[(sent + at) % POOL.length]));
      await kafka.write(input, records);
      expect(scorer.child.exitCode, scorer.output.stderr).toBeNull();
    }
  };
  await sendUntil('Reading 1 partition');
  await Promise.all([scoreline(['models', 'promote', MODEL, '2'], { env }), sendUntil('in place of version 1')]);
  await expect.poll(async () => (await kafka.read(output)).length, SLOWLY).toBe(sent);
  scorer.child.kill('SIGTERM');
  expect((await scorer.finished).status).toBe(0);

  const predictions = (await kafka.read(output)).map(({ value }) => JSON.parse(value));
  expect(predictions.map(({ id }) => id)).toEqual(Array.from({ length: sent }, (_, at) => `${input}:0:${at}`));
  expect(predictions.map(({ version }) => version).join('')).toMatch(/^1+2+$/);
  expect(predictions.map(({ probability }) => probability[1])).toEqual(
    predictions.map(({ version }, at) => answers.get(version)[at % POOL.length]),
  );
});

test('bad records become dead letters with codes, and the stream goes on', async (context) => {
  const { kafka, env, input, output, dead, once } = kafkaStream(context);
  await scoreline(['train', 'test/libs/connectors/kafka/strict.yaml'], { env });
  const bad = {
    '{"island": "Dream", "body_mass":': 'MALFORMED_RECORD',
    '{"island": "Dream", "body_mass": "abc"}': 'WRONG_TYPE',
    '{"island": "Atlantis", "body_mass": 4000}': 'UNSEEN_CATEGORY',
    '{"colour": "black"}': 'NO_INPUTS',
  };
  await kafka.write(input, [...Object.keys(bad), '{"island": "Dream", "body_mass": "4000"}'], '-k', 'k', '-H', 'a=b');

  expect(await once({ model: 'strict' })).toMatchObject({ in: 5, out: 1, dead: 4 });
  expect(await kafka.read(output)).toMatchObject([{ key: 'k', headers: { a: 'b' } }]);
  expect(await kafka.read(dead)).toMatchObject(
    Object.entries(bad).map(([value, code], offset) => ({
      key: 'k',
      value,
      headers: { a: 'b', 'scoreline-id': `${input}:0:${offset}`, 'scoreline-error-code': code },
    })),
  );
});

test.for([
  ['a misspelt key', { kep: ['n'] }, async () => [], 2, /stream\.json:1.*"kep".*keep/s],
  ['a missing model', { model: 'nobody' }, async () => [], 2, /no model.*nobody/i],
  ['no broker', {}, async () => ['--brokers', `127.0.0.1:${await freePort()}`], 1, /Cannot reach Kafka.*--brokers/],
  ['no Redis', { model: 'm' }, async () => ['--registry', `redis://127.0.0.1:${await freePort()}`], 1, /Redis/],
] as const)('%s gets one message and no stack trace', async ([, spec, flags, status, message], context) => {
  const result = await kafkaStream(context).tryOnce(spec, ...(await flags()));
  expect(result.stderr).toMatch(message);
  expect(result.stderr.match(/^error: /gm)).toHaveLength(1);
  expect(result.stderr).not.toMatch(/^\s+at /m);
  expect(result.status).toBe(status);
});
