// What the runtime costs a process. Each test starts its own, from the compiled code.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { jsonLines, ROOT, scoreline, scratch } from '../../support/index.ts';
import { linear, looping } from './graphs.ts';

/** Logs every module that a process loads. */
const WATCH = `
const log = "require('node:fs').appendFileSync(process.env.LOADED, what + '\\\\n')";
const note = (what) => eval(log);
const hook = \`import { createRequire } from 'node:module';
  export function load(what, context, next) { const require = createRequire(process.cwd() + '/'); \${log}; return next(what, context); }\`;
if (require('node:worker_threads').isMainThread) require('node:module').register('data:text/javascript,' + encodeURIComponent(hook));
process.on('exit', () => note(Object.keys(require.cache).join('\\n')));
`;

function folderWith(files: Record<string, string | Buffer>): string {
  const cwd = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(cwd, name, '..'), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return cwd;
}

async function succeeds(args: string[], cwd: string, env = {}): Promise<string> {
  const { status, stdout, stderr } = await scoreline(args, { cwd, env });
  expect(status, stderr).toBe(0);
  return stdout;
}

test('a model with no ONNX loads neither the runtime nor the code that drives it', async () => {
  const cwd = folderWith({
    'watch.cjs': WATCH,
    'm.onnx': linear([1, 2]),
    'rows.csv': 'f0,f1,label\n1,2,3.5\n2,1,4.5\n3,5,1.5\n4,4,2.5\n',
  });
  const loadedBy = async (...args: string[]) => {
    const LOADED = join(scratch(), 'loaded');
    await succeeds(args, cwd, { NODE_OPTIONS: '--require ./watch.cjs', LOADED });
    return readFileSync(LOADED, 'utf8');
  };
  const RUNTIME = /onnxruntime|dist\/libs\/onnx\//;
  writeFileSync(
    join(cwd, 'spec.json'),
    JSON.stringify({
      name: 'plain',
      data: { path: 'rows.csv' },
      split: { test: 0 },
      stages: [
        { type: 'VectorAssembler', inputCols: ['f0', 'f1'], outputCol: 'features' },
        { type: 'LinearRegression' },
      ],
    }),
  );
  await succeeds(['train', 'spec.json'], cwd);
  await succeeds(['models', 'export', 'plain', 'plain.model'], cwd);
  for (const args of [
    ['import', 'plain.model', '--name', 'copy'],
    ['score', 'plain', 'rows.csv'],
  ]) {
    const loaded = await loadedBy(...args);
    expect(loaded).toContain('dist/libs/ml/model.js');
    expect(loaded).not.toMatch(RUNTIME);
  }
  expect(await loadedBy('import', 'm.onnx', '--name', 'net')).toMatch(RUNTIME);
});

test('a program that never closes its session still ends', async () => {
  const cwd = folderWith({ 'm.onnx': linear([1, 2]) });
  const program = `
    import { readFileSync } from 'node:fs';
    import { Session } from ${JSON.stringify(join(ROOT, 'dist/libs/onnx/index.js'))};
    await new Session(readFileSync('m.onnx')).load();
    console.log('loaded');`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], {
    cwd,
    timeout: 30_000,
  });
  expect(stdout).toBe('loaded\n');
});

test('onnxruntime-node is used where it is installed, except for a model with a loop, or when told not to', async () => {
  const standIn = `
    require('node:fs').writeFileSync('used', '');
    module.exports = require(${JSON.stringify(join(ROOT, 'node_modules/onnxruntime-web'))});`;
  const cwd = folderWith({
    'added/onnxruntime-node/index.js': standIn,
    'm.onnx': linear([1, 2]),
    'loop.onnx': looping(),
    'rows.csv': 'f0,f1\n1,2\n',
  });
  const env = { NODE_PATH: join(cwd, 'added') };
  await succeeds(['import', 'loop.onnx', '--name', 'loop'], cwd, env);
  await succeeds(['import', 'm.onnx', '--name', 'net'], cwd, { ...env, SCORELINE_ONNX_RUNTIME: 'web' });
  expect(existsSync(join(cwd, 'used'))).toBe(false);
  expect(jsonLines(await succeeds(['score', 'net', 'rows.csv'], cwd, env))).toMatchObject([{ prediction: 5 }]);
  expect(existsSync(join(cwd, 'used'))).toBe(true);
});
