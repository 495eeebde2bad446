// @module-tag needs-spark
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, ROOT, scoreline, scratch } from '../../support/index.ts';
import { PEERS, python } from '../../support/python.ts';

test('the guide from Spark to a served model runs as written', async () => {
  const cwd = scratch();
  const guide = readFileSync(join(ROOT, 'docs/importing.md'), 'utf8');
  cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
  writeFileSync(join(cwd, 'train.py'), /title="train.py"\n(.*?)```/s.exec(guide)[1]);
  const interpreter = await python(PEERS.spark4);
  const env = { ...process.env, PYSPARK_PYTHON: interpreter, SPARK_LOCAL_IP: '127.0.0.1', SPARK_HOME: undefined };
  execFileSync(interpreter, ['train.py'], { cwd, env, stdio: 'pipe' });

  const [importing, scoring] = guide.match(/(?<=^\$ scoreline ).*/gm).map((command) => command.split(' '));
  expect(await scoreline(importing, { cwd })).toMatchObject({ status: 0, stderr: expect.stringContaining('333 rows') });
  const predictions = jsonLines((await scoreline(scoring, { cwd })).stdout);
  expect(predictions[0]).toMatchObject({ predictedLabel: 'Adelie' });
});
