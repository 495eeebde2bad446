import { join } from 'node:path';
import { expect, it } from 'vitest';
import { publishModel } from '../../../dist/libs/models/index.js';
import { open } from '../../libs/registry/support.ts';
import { line } from '../../support/api-fixtures.ts';
import { scoreline, scratch } from '../../support/index.ts';

async function setUp() {
  const cwd = scratch();
  const registry = await open(join(cwd, '.scoreline'));
  for (const model of [line(2), line(3), line(4, ['x', 'z'])]) await publishModel(registry, 'm', await model);
  /** Gives the exit status, and all that was printed. */
  return async (command: string) => {
    const { status, stdout, stderr } = await scoreline(['models', ...command.split(' ')], { cwd });
    return `${status} ${stdout}${stderr}`;
  };
}

it('promotes, refuses, rolls back and shows the history', async () => {
  const models = await setUp();
  expect(await models('promote m 2 --expected 1')).toBe('0 m@champion is now version 2 (was 1).\n');
  expect(await models('promote m latest')).toMatch(/^2 error: .*"z".*--force.*\[INCOMPATIBLE_MODEL\]\n$/);
  expect(await models('rollback m')).toBe('0 m@champion is now version 1 (was 2).\n');
  expect(await models('show m')).toMatch(/1 +champion +LinearRegression.*rollback +2 +1\n.*promote +1 +2\n/s);
  expect(await models('show m/2')).toMatch(/\(intercept\) +1\nx +3\n/);
});

it('exports, backs up, deletes and restores', async () => {
  const models = await setUp();
  expect(await models('export m/2 m.scoreline')).toMatch(/^0 Wrote m\/2 to m.scoreline/);
  expect(await models('delete m/1')).toMatch(/^2 error: m\/1 is used by the alias "champion"/);
  expect(await models('backup all.gz')).toBe('0 Wrote 1 model and 0 streams to all.gz.\n');
  expect(await models('delete m')).toBe('0 Deleted m and its 3 versions.\n');
  expect(await models('restore all.gz --registry other')).toBe('0 Restored 1 model and 0 streams.\n');
  const listed = JSON.parse((await models('list --json --registry other')).slice(2));
  expect(listed).toMatchObject([{ name: 'm', versions: [1, 2, 3], aliases: { champion: 1 } }]);
});
