// Stores one of everything, as this release does, in a new folder of fixtures. Build first.
// The folder is named after the package's version, or after the coming one if that is given as an argument.
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataFolder, ROOT, startRedis } from '../../deploy/local/index.ts';
import { build, SCORING_STAGES } from '../libs/ml/stages/examples.ts';
import { commonRows, outcomes } from '../support/pipelines.ts';
import { redisCli } from '../support/redis-cli.ts';
import { FIXTURES, siteIn } from './site.ts';

const version = process.argv[2] ?? JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version;
const home = join(FIXTURES, version);
if (existsSync(home)) throw new Error(`There are fixtures of ${version} already. Name the coming version`);

function storeModels(): void {
  mkdirSync(join(home, 'models'), { recursive: true });
  const rows = commonRows(4, 2);
  const cases = SCORING_STAGES.map((stage) => {
    const { model, keep } = build(stage);
    writeFileSync(join(home, `models/${stage.type}.model`), model.toBytes());
    return JSON.stringify({ type: stage.type, keep, answers: outcomes(model, rows, keep) });
  });
  writeFileSync(join(home, 'answers.jsonl'), `${[JSON.stringify(rows), ...cases].join('\n')}\n`);
}

function fill(cwd: string, registry: string) {
  const site = siteIn(cwd, registry);
  site.addFile(0);
  for (const command of ['train twice.json', 'train thrice.json', 'models promote line 2']) site.scoreline(command);
  site.drainAll();
  return site;
}

storeModels();
const [scratch, redis] = [dataFolder(), await startRedis()];
try {
  const cwd = join(scratch.path, 'folder');
  fill(cwd, 'registry').scoreline('models backup backup.gz');
  for (const name of ['registry', 'backup.gz', 'copied'])
    cpSync(join(cwd, name), join(home, name), { recursive: true });
  fill(join(scratch.path, 'redis'), redis.url);
  await redisCli(redis.port, '--rdb', join(home, 'dump.rdb'));
} finally {
  await redis.stop();
  scratch.remove();
}
