import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../../support/index.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test('the public API is as recorded. Whatever is released stays supported: change it deliberately, with -u', async () => {
  const [error] = /export declare class ScorelineError .*?\n}\n/s.exec(read('dist/libs/core/errors.d.ts'));
  const declarations = [read('dist/services/library/index.d.ts'), read('dist/services/library/types.d.ts'), error];
  const withoutComments = declarations.join('').replace(/^ *\/\*.*?\*\/\n/gms, '');
  await expect(withoutComments).toMatchFileSnapshot('snapshots/api.txt');
});

test("the manual's programs run, and type-check against the built package without Node's types", async () => {
  const folder = scratch();
  const run = (...args) =>
    promisify(execFile)(process.execPath, args, { cwd: folder }).catch(({ stdout, stderr }) =>
      expect.fail(stdout + stderr),
    );
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/scoreline'));
  cpSync(join(ROOT, 'examples'), join(folder, 'examples'), { recursive: true });
  const programs = [
    ...read('docs/library.md').matchAll(/```js title="(.+?)"\n(.*?)```\s+```console\n\$ .*?\n(.*?)```/gs),
  ];
  expect(programs).toHaveLength(3);
  for (const [, name, code, output] of programs) {
    writeFileSync(join(folder, name), code);
    expect((await run(name)).stdout).toBe(output);
  }
  const flags = '--noEmit --strict --allowJs --checkJs --module nodenext --target es2023'.split(' ');
  await run(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, ...programs.map(([, name]) => name));
});
