import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { dataFolder, freePort, type KafkaCluster, run, startKafka } from '../../deploy/local/index.ts';
import { ROOT } from '../support/index.ts';
import { SLOWLY } from '../support/kafka-streams.ts';
import { Witness } from '../support/witness.ts';

const PROGRAM = `
import { fit, loadModel, type Model, readData } from 'scoreline';
import { readFileSync } from 'node:fs';

const examples = 'node_modules/scoreline/examples';
const fitted = await fit(readFileSync(examples + '/penguins.yaml', 'utf8'), { baseDir: examples });
const model: Model = loadModel(fitted.toBytes());
console.log(JSON.stringify(model.score(await readData(examples + '/penguins.csv')).slice(0, 1)));
`;

const folder = dataFolder();
const source = join(folder.path, 'source');
let kafka: Promise<KafkaCluster>;
afterAll(async () => {
  await (await kafka)?.stop();
  folder.remove();
});

/** As in a user's shell: without what `npm test` and vitest add. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_registry)|NODE_ENV|SCORELINE_)/.test(name)),
);
const npm = (cwd: string, ...args: string[]) =>
  run('npm', [...args, '--no-audit', '--no-fund', '--prefer-offline'], { cwd, env });

beforeAll(async () => {
  const isOurs = (path: string) => !['node_modules', 'dist', '.git'].includes(basename(path));
  cpSync(ROOT, source, { recursive: true, filter: isOurs });
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'Package']])
    await run('git', args, { cwd: source });
});

async function pack(): Promise<{ filename: string; files: { path: string }[] }> {
  return JSON.parse(await npm(ROOT, 'pack', '--json', '--pack-destination', folder.path))[0];
}

test('the package holds only what users need', async () => {
  const paths = (await pack()).files.map(({ path }) => path);
  const needed =
    /^(dist\/(libs|services)\/.*\.(js|d\.ts)|services\/console\/static\/.*|examples\/.*|docs\/schemas\/.*|README\.md|package\.json)$/;
  expect(paths.filter((path) => !needed.test(path))).toEqual([]);
});

describe.for([
  ['tarball', async () => join(folder.path, (await pack()).filename)],
  ['git', async () => `git+file://${source}`],
] as const)('installed from %s', ([name, locate]) => {
  const cwd = join(folder.path, name);
  const command = join(cwd, 'node_modules/.bin/scoreline');
  const scoreline = (...args: string[]) => run('npx', ['--no-install', 'scoreline', ...args], { cwd, env });

  beforeAll(async () => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
    await npm(cwd, 'install', await locate(), '@types/node@20');
  });

  test('`dev` prints predictions, and serves the console', async () => {
    const port = await freePort();
    const dev = spawn(command, ['dev', '--port', String(port)], { cwd, env });
    const ended = once(dev, 'exit');
    onTestFinished(() => void dev.kill('SIGKILL'));
    let printed = '';
    for (const stream of [dev.stdout, dev.stderr]) stream.on('data', (text) => (printed += text));
    await expect.poll(() => printed, SLOWLY).toMatch(/Adelie|Gentoo|Chinstrap/);

    const home = new URL(`http://127.0.0.1:${port}/`);
    const assets = (await (await fetch(home)).text()).match(/(?<=(?:src|href)=")[^"#]+\.(?:js|css)/g);
    expect(assets.length).toBeGreaterThan(1);
    for (const asset of [...assets, 'docs']) expect((await fetch(new URL(asset, home))).status, asset).toBe(200);
    dev.kill('SIGINT');
    expect((await ended)[0]).toBe(0);
  });

  test('a Kafka stream runs with the repairs in force, and refuses another kafkajs', {
    tags: ['needs-kafka'],
  }, async () => {
    kafka ??= startKafka();
    const witness = new Witness((await kafka).brokers);
    const topic = (end: string) => ({ type: 'kafka', topic: `${name}-${end}` });
    writeFileSync(join(cwd, 'copy.json'), JSON.stringify({ name, source: topic('in'), sink: topic('out') }));
    // Stock kafkajs cannot read zstd.
    const records = new Array(100).fill('{"n":1}');
    await witness.write(`${name}-in`, records, '-z', 'zstd');
    const copy = () => scoreline('run', 'copy.json', '--once', '--brokers', witness.brokers);
    await copy();
    expect((await witness.read(`${name}-out`)).map(({ value }) => value)).toEqual(records);

    const manifest = join(cwd, 'node_modules/kafkajs/package.json');
    writeFileSync(manifest, readFileSync(manifest, 'utf8').replace('"2.2.4"', '"2.2.5"'));
    await expect(copy()).rejects.toThrow('repairs kafkajs 2.2.4, but found 2.2.5');
  });

  test('a TypeScript program that imports the library type-checks and runs', async () => {
    writeFileSync(join(cwd, 'program.ts'), PROGRAM);
    const options = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
    await run(join(ROOT, 'node_modules/.bin/tsc'), [...options, 'program.ts'], { cwd });
    const printed = await run(process.execPath, ['program.js'], { cwd, env });
    expect(JSON.parse(printed)).toMatchObject([{ predictedLabel: 'Adelie' }]);
  });
});
