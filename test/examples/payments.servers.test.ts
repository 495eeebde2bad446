// @module-tag needs-kafka
// @module-tag needs-redis
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { DAYS, filesOf, paymentsByDay } from '../../examples/generate-payments.mjs';
import { ROOT, scoreline } from '../support/index.ts';
import { kafkaStream } from '../support/kafka-streams.ts';

test('the payments example sends every score to one topic, and explained alerts to another', async (context) => {
  const { name, cwd, env, kafka, input, output, dead, once } = kafkaStream(context);
  for (const [file, text] of Object.entries(filesOf())) writeFileSync(join(cwd, file), text);
  writeFileSync(join(cwd, 'payments.yaml'), readFileSync(join(ROOT, 'examples/payments.yaml')));
  expect((await scoreline(['train', 'payments.yaml', '--name', name], { cwd, env })).status).toBe(0);
  const [one, two, three] = paymentsByDay({ from: DAYS, seed: 7 });
  const payments = [...one, ...two, ...three];
  await kafka.write(
    input,
    payments.map((payment) => JSON.stringify(payment)),
    '-p',
    '0',
  );

  const { keep, sinks } = parse(readFileSync(join(ROOT, 'examples/payments.stream.yaml'), 'utf8'));
  const topics = [output, `${name}-alerts`, `${name}-wide`];
  // A third sink, which cannot take the first payment: no topic holds a result of that size.
  const wide = { type: 'kafka', select: [`if(_id = '${input}:0:0', repeat('x', 2000000), '') AS padding`] };
  const spec = { model: name, keep, sinks: [...sinks, wide].map((sink, at) => ({ ...sink, topic: topics[at] })) };
  expect(await once(spec)).toEqual({ in: payments.length, out: payments.length - 1, dropped: 0, dead: 1 });

  const [scores, alerts] = await Promise.all(
    topics.slice(0, 2).map(async (topic) => (await kafka.read(topic)).map(({ value }) => JSON.parse(value))),
  );
  expect(scores.map(({ values }) => values)).toEqual(payments.map(({ card, amount }) => ({ card, amount })));
  expect(scores.some(({ explanation }) => explanation)).toBe(false);
  expect(alerts.length).toBeGreaterThan(0);
  expect(alerts.map(({ explanation: _, ...alert }) => alert)).toEqual(
    scores.filter(({ prediction }) => prediction === 1),
  );
  for (const { explanation } of alerts) {
    expect(explanation.reasons).toHaveLength(3);
    expect(explanation.reasons[0].contribution).toBeGreaterThan(0);
  }
  const [letter] = await kafka.read(dead);
  expect(letter.headers['scoreline-error-message']).toMatch(/^sinks\[2\] \(kafka\): The result takes/);
});
