// @module-tag needs-kafka
// @module-tag needs-redis
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import { scoreline } from '../../support/index.ts';
import { kafkaStream, range, SLOWLY } from '../../support/kafka-streams.ts';
import { startService } from '../../support/services.ts';
import { allocating, linear } from './graphs.ts';

function onnxStream(context: TestContext) {
  const stream = kafkaStream(context);
  const { name, cwd, env, kafka } = stream;
  return {
    ...stream,
    async publish(bytes: Buffer, ...flags: string[]) {
      writeFileSync(join(cwd, 'model.onnx'), bytes);
      const { status, stderr } = await scoreline(['import', 'model.onnx', '--name', name, ...flags], { cwd, env });
      expect(status, stderr).toBe(0);
    },
    read: async (topic: string) => (await kafka.read(topic)).map(({ value }) => JSON.parse(value)),
  };
}

test('a stream swaps one ONNX version for another, and scores each record once', async (context) => {
  const { name, env, kafka, input, output, start, publish, read } = onnxStream(context);
  await publish(linear([1, 10]), '--features', 'a,b');
  await publish(linear([2, 1000], { batch: 16 }), '--features', 'a,b');
  const scorer = start({ model: name });
  let sent = 0;
  const sendUntil = async (isDone: () => boolean | Promise<boolean>) => {
    for (let done = false; !done; sent += 101) {
      done = await isDone();
      await kafka.write(
        input,
        range(sent, sent + 101).map((a) => JSON.stringify({ a, b: 1 })),
      );
      expect(scorer.child.exitCode, scorer.output.stderr).toBeNull();
    }
  };
  await sendUntil(async () => scorer.output.stderr.includes('Reading 1 partition') && (await read(output)).length > 0);
  await Promise.all([
    scoreline(['models', 'promote', name, '2'], { env }),
    sendUntil(() => scorer.output.stderr.includes('in place of version 1')),
  ]);
  await expect.poll(async () => (await read(output)).length, SLOWLY).toBe(sent);
  scorer.child.kill('SIGTERM');
  expect((await scorer.finished).status).toBe(0);

  const predictions = await read(output);
  expect(predictions.map(({ version }) => version).join('')).toMatch(/^1+2+$/);
  expect(predictions.map(({ prediction }) => prediction)).toEqual(
    predictions.map(({ version }, a) => (version === 1 ? a + 10 : 2 * a + 1000)),
  );
});

test("under the scorer's memory limit, a record that would pass it is a dead letter", async (context) => {
  const { name, cwd, env, kafka, input, output, dead, publish, read } = onnxStream(context);
  await publish(allocating());
  await kafka.write(
    input,
    [1, 2 ** 28, null, 4].map((x) => JSON.stringify({ x })),
  );
  const spec = { name, model: name, source: { type: 'kafka', topic: input }, sink: { type: 'kafka', topic: output } };
  writeFileSync(join(cwd, 'stream.json'), JSON.stringify(spec));
  const scorer = await startService(['serve', 'scorer', 'stream.json'], {
    cwd,
    env: { ...env, SCORELINE_PROCESS_MEMORY_MB: '384' },
  });
  await expect.poll(() => read(output), SLOWLY).toMatchObject([{ prediction: 1 }, { prediction: 4 }]);
  const letters = async () => (await kafka.read(dead)).map(({ headers }) => Object.values(headers).join());
  await expect
    .poll(letters, SLOWLY)
    .toEqual([expect.stringContaining('needs more than 192 MB'), expect.stringContaining('NULL_VALUE')]);
  expect(scorer.output.stderr).not.toContain('ran out');
});
