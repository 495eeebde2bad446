// @module-tag needs-python
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startKafka } from '../../../../deploy/local/index.ts';
import { CLI, jsonLines, ROOT, scratch } from '../../../support/index.ts';
import { SLOWLY } from '../../../support/kafka-streams.ts';
import { python, SKLEARN_PEERS } from '../../../support/python.ts';
import { Witness } from '../../../support/witness.ts';

test('the five commands from joblib.dump to a live stream run as written', async () => {
  const [cwd, broker] = [scratch(), await startKafka()];
  onTestFinished(() => broker.stop());
  const page = readFileSync(join(ROOT, 'docs/scikit-learn.md'), 'utf8');
  cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
  writeFileSync(join(cwd, 'train.py'), /title="train.py"\n(.*?)```/s.exec(page)[1]);
  mkdirSync(join(cwd, 'bin'));
  writeFileSync(join(cwd, 'bin/scoreline'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, { mode: 0o755 });
  const PATH = [join(cwd, 'bin'), dirname(await python(SKLEARN_PEERS['sklearn-1.9'])), process.env.PATH].join(
    delimiter,
  );
  const env = { HOME: cwd, PATH, SCORELINE_BROKERS: broker.brokers };

  function start(command: string) {
    const child = spawn('bash', ['-c', `exec ${command.replace(/ &$/, '')}`], { cwd, env });
    const printed = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (printed[name] += text));
    const closed = once(child, 'close');
    onTestFinished(async () => void (child.kill() && (await closed)));
    return { printed, closed };
  }

  const commands = page.match(/(?<=^\$ ).*/gm);
  expect(commands).toHaveLength(5);
  for (const command of commands.slice(0, 3)) {
    const { printed, closed } = start(command);
    expect((await closed)[0], printed.stderr).toBe(0);
  }
  start(commands[3]);
  const kafka = new Witness(broker.brokers);
  await expect.poll(async () => (await kafka.leaders('penguin-species')).length, SLOWLY).toBeGreaterThan(0);
  // Unbuffered, as it is on a terminal.
  const { printed } = start(`${commands[4]} -u`);
  const scored = () => jsonLines(printed.stdout.replace(/[^\n]*$/, ''));
  const [classes, ...expected] = readFileSync(join(cwd, 'expected.csv'), 'utf8').trim().split('\n');
  await expect.poll(() => scored().length, SLOWLY).toBe(expected.length);
  for (const { values, probability, prediction, predictedLabel } of scored()) {
    expect(probability).toEqual(expected[values.tag - 1].split(',').map((own) => expect.closeTo(Number(own), 9)));
    expect(predictedLabel).toBe(classes.split(',')[prediction]);
  }

  await kafka.write('penguins', [JSON.stringify({ tag: 999, island: 'Biscoe', flipper_length: 225, body_mass: 5600 })]);
  await expect.poll(() => scored().at(-1), SLOWLY).toMatchObject({ values: { tag: 999 }, predictedLabel: 'Gentoo' });
});
