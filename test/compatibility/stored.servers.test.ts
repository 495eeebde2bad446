// @module-tag needs-redis
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../deploy/local/index.ts';
import { loadModel } from '../../libs/models/index.ts';
import { eachOnce, ledgerOf } from '../libs/training/online/support.ts';
import { jsonLines, scratch } from '../support/index.ts';
import { testRegistry } from '../support/servers.ts';
import { range, recordsIn, registryIn } from '../support/streams.ts';
import { FIXTURES, ROWS_IN_FILE, siteIn } from './site.ts';

/** Each gives the location of a registry that holds what the release stored. */
const STORES = {
  folder: async (cwd: string) => join(cwd, 'registry'),
  async backup(cwd: string) {
    siteIn(cwd, 'restored').scoreline('models restore backup.gz');
    return join(cwd, 'restored');
  },
  async 'Redis dump'(cwd: string, context) {
    // Skips the test where there is no Redis to start.
    testRegistry(context);
    const redis = await startRedis({ config: [`dir "${cwd}"`, 'appendonly no'] });
    onTestFinished(redis.stop);
    return redis.url;
  },
};

describe.for(readdirSync(FIXTURES))('what %s stored', (release) => {
  function copyOfFixtures(): string {
    const cwd = scratch();
    cpSync(join(FIXTURES, release), cwd, { recursive: true });
    return cwd;
  }

  test.for(Object.keys(STORES))(
    'in a %s keeps its history, and its streams go on where they were',
    async (store, context) => {
      const cwd = copyOfFixtures();
      const location = await STORES[store](cwd, context);
      const site = siteIn(cwd, location);
      site.addFile(0);
      const slope = () => jsonLines(site.scoreline('score line in/0.csv'))[1].prediction;
      expect(slope()).toBeCloseTo(3, 6);
      site.scoreline('models rollback line');
      expect(slope()).toBeCloseTo(2, 6);

      site.addFile(1);
      // Only a stream that still has its checkpoint can count the rows of a file that is gone.
      rmSync(join(cwd, 'in/0.csv'));
      site.drainAll();
      const rows = 2 * ROWS_IN_FILE;
      expect(recordsIn(join(cwd, 'totals')).at(-1)).toEqual({ rows, total: eachOnce(rows).sum });
      expect(recordsIn(join(cwd, 'copied')).map(({ n }) => n)).toEqual(range(rows));
      expect(ledgerOf((await loadModel(await registryIn(cwd, location), 'learner')).model)).toEqual(eachOnce(rows));
    },
  );

  test("in a file sink's marks still keeps a record from being written twice", () => {
    const cwd = copyOfFixtures();
    const site = siteIn(cwd, 'registry');
    for (const index of range(2)) site.addFile(index);
    expect(JSON.parse(site.scoreline('run copy.json --once --reset --json'))).toMatchObject({ out: ROWS_IN_FILE });
    expect(recordsIn(join(cwd, 'copied')).map(({ n }) => n)).toEqual(range(2 * ROWS_IN_FILE));
  });

  test('is refused by name, once it claims a newer format', () => {
    const cwd = copyOfFixtures();
    for (const entry of readdirSync(join(cwd, 'registry'), { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      if (entry.isFile())
        writeFileSync(path, readFileSync(path, 'latin1').replaceAll(/"format":\d+/g, '"format":999'), 'latin1');
    }
    expect(() => siteIn(cwd, 'registry').scoreline('models show line')).toThrow(/format 999.*NEWER_FORMAT/s);
  });
});
