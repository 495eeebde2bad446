import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { projectFiles, readProjectFile } from './files.ts';

/** Each library, and those that it may import besides core. docs/architecture.md has the same table. */
const MAY_IMPORT = {
  core: [],
  spec: [],
  frame: [],
  registry: [],
  sql: ['frame'],
  formats: ['frame'],
  ml: ['frame', 'sql'],
  importers: ['frame', 'sql', 'ml', 'formats'],
  monitor: ['frame', 'ml'],
  stream: ['frame', 'sql', 'formats'],
  kafka: ['frame', 'formats', 'stream'],
};

const IMPORT = /(?:\bfrom |\bimport ?\(?|\brequire\(|import\.meta\.url\)\()'([^']+)'/g;

const imports = projectFiles('libs/**/*.ts', 'services/**/*.ts').flatMap((file) =>
  [...readProjectFile(file).matchAll(IMPORT)].map(([, specifier]) => ({
    file,
    target: specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : specifier,
  })),
);

const libraryOf = (path) => /^libs\/([^/]+)\//.exec(path)?.[1];
const offenders = (isWrong) => imports.filter(isWrong).map(({ file, target }) => `${file} imports ${target}`);

test('every library is in the table', () => {
  expect(
    projectFiles('libs/*/index.ts')
      .map(libraryOf)
      .filter((name) => !(name in MAY_IMPORT)),
  ).toEqual([]);
});

test('libraries import only downwards', () => {
  const upwards = ({ file, target }) => {
    const [from, to] = [libraryOf(file), libraryOf(target)];
    if (from === undefined) return false;
    return target.startsWith('services/') || ![undefined, from, 'core', 'spec', ...MAY_IMPORT[from]].includes(to);
  };
  expect(offenders(upwards)).toEqual([]);
});

test('a library is imported only through its index', () => {
  const reachesIn = ({ file, target }) =>
    ![undefined, libraryOf(file)].includes(libraryOf(target)) && target !== `libs/${libraryOf(target)}/index.ts`;
  expect(offenders(reachesIn)).toEqual([]);
});

test('only libs/kafka knows kafkajs', () => {
  expect(offenders(({ file, target }) => target.startsWith('kafkajs') && libraryOf(file) !== 'kafka')).toEqual([]);
});

test('the frame, SQL and ML libraries do no I/O', () => {
  const io = /^node:(fs|net|http|https|tls|child_process|worker_threads)\b/;
  const pure = ['frame', 'sql', 'ml'];
  expect(offenders(({ file, target }) => pure.includes(libraryOf(file)) && io.test(target))).toEqual([]);
});

test('nothing but the command imports the command', () => {
  const inCli = (path) => path.startsWith('services/cli/');
  expect(offenders(({ file, target }) => inCli(target) && !inCli(file))).toEqual([]);
});
