import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../support/index.ts';
import { NEEDS } from '../support/needs.ts';
import { projectFiles, readProjectFile } from '../support/project-files.ts';

const SAMPLE = `
import { test } from 'vitest';
import { sharedFile } from './support/index.ts';

test('present', { tags: ['needs-shared-data'] }, (context) => void sharedFile(context, 'present.csv'));
test('absent', { tags: ['needs-shared-data'] }, (context) => void sharedFile(context, 'absent.csv'));
test('undeclared', (context) => void sharedFile(context, 'present.csv'));
test('tool', { tags: ['needs-go'] }, () => {});
test('both', { tags: ['needs-go', 'needs-shared-data'] }, () => {});
`;

/** The project's own configuration, without the build. */
const CONFIG = `
import config from './project.config.ts';

const print = (test) => {
  const { state, note, errors } = test.result();
  console.log(JSON.stringify([test.name, [state, note ?? errors?.[0].message].filter(Boolean).join(': ')]));
};
export default { test: { ...config.test, globalSetup: [], reporters: [{ onTestCaseResult: print }] } };
`;

/** Runs the sample tests in a copy of the test setup with an empty PATH, and returns each outcome by name. */
async function outcomes({ ci, shared }: { ci: boolean; shared: boolean }): Promise<Record<string, string>> {
  const parent = scratch();
  const cwd = join(parent, 'project');
  for (const path of ['deploy/local', 'test/support', 'package.json'])
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  cpSync(join(ROOT, 'vitest.config.ts'), join(cwd, 'project.config.ts'));
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'vitest.config.ts'), CONFIG);
  writeFileSync(join(cwd, 'test/sample.test.ts'), SAMPLE);
  if (shared) {
    mkdirSync(join(parent, 'shared'));
    writeFileSync(join(parent, 'shared/present.csv'), '');
  }
  const args = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--project', 'unit', '--no-cache'];
  const env = { PATH: parent, ...(ci && { CI: 'true' }) };
  const [stdout, stderr] = await new Promise<string[]>((resolve) => {
    execFile(process.execPath, args, { cwd, env }, (_failure, ...output) => resolve(output));
  });
  expect(stdout, stderr).not.toBe('');
  return Object.fromEntries(stdout.match(/^\[.*/gm).map((line) => JSON.parse(line)));
}

const NO_FOLDER = 'skipped: There is no ../shared folder beside the project';
const UNDECLARED = expect.stringMatching(/^failed: Give this test .*needs-shared-data/);

test('in CI with no ../shared, the tests that need it are skipped, and a missing tool still fails', async () => {
  expect(await outcomes({ ci: true, shared: false })).toEqual({
    present: NO_FOLDER,
    absent: NO_FOLDER,
    undeclared: UNDECLARED,
    tool: 'failed: go must be on the PATH',
    both: NO_FOLDER,
  });
});

test('in CI with ../shared, a missing file fails its test', async () => {
  expect(await outcomes({ ci: true, shared: true })).toEqual({
    present: 'passed',
    absent: 'failed: ../shared/absent.csv is missing',
    undeclared: UNDECLARED,
    tool: 'failed: go must be on the PATH',
    both: 'failed: go must be on the PATH',
  });
});

test('outside CI, a missing file or tool skips its test with the reason', async () => {
  expect(await outcomes({ ci: false, shared: true })).toMatchObject({
    present: 'passed',
    absent: 'skipped: ../shared/absent.csv is missing',
    tool: 'skipped: go must be on the PATH',
  });
});

test('every file of the slower suites says what it needs', () => {
  const files = projectFiles('test/**/*.{servers,system,parity}.test.ts');
  expect(files.filter((file) => !/(@module-tag |tags: \[')needs-/.test(readProjectFile(file)))).toEqual([]);
});

test('docs/contributing.md explains every tag', () => {
  const page = readProjectFile('docs/contributing.md');
  expect(Object.keys(NEEDS).filter((tag) => !page.includes(`\`${tag}\``))).toEqual([]);
});
