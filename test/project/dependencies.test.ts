import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { projectFiles, readProjectFile } from '../support/project-files.ts';

/** By library, those that it may import besides core and spec: the table in docs/architecture.md. */
const MAY_IMPORT = Object.fromEntries(
  [...readProjectFile('docs/architecture.md').matchAll(/^\| `libs\/(\w+)` +\|[^|]+\|([^|]*)\|$/gm)].map(
    ([, library, others]) => [library, others.match(/\w+/g) ?? []],
  ),
);

const IMPORT = /(?:\bfrom |\bimport ?\(?|\brequire\(|import\.meta\.url\)\()'([^']+)'/g;

/** Imports of types count, and so do lazy ones. */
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

test('no service imports another, except the command, which starts them', () => {
  const serviceOf = (path) => /^services\/([^/]+)\//.exec(path)?.[1];
  const crosses = ({ file, target }) => {
    const [from, to] = [serviceOf(file), serviceOf(target)];
    // The console is the API's page, and is compiled against the types of its replies.
    const isPage = from === 'console' && to === 'api' && !importsValuesFrom(file, 'api');
    return to !== undefined && to !== from && from !== 'cli' && !isPage;
  };
  const importsValuesFrom = (file, service) =>
    new RegExp(`^import (?!type )[^;]*/${service}/`, 'm').test(readProjectFile(file));
  expect(offenders(crosses)).toEqual([]);
});

const internal = imports.filter(({ target }) => /^(libs|services)\//.test(target));

/** One cycle for each edge that closes one, as `a -> b -> a`. */
function cyclesOf(edges) {
  const next = new Map();
  for (const [from, to] of edges) next.set(from, (next.get(from) ?? new Set()).add(to));
  const [done, cycles] = [new Set(), []];
  const visit = (node, path) => {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node].join(' -> '));
    else if (!done.has(node)) {
      for (const to of next.get(node) ?? []) visit(to, [...path, node]);
      done.add(node);
    }
  };
  for (const node of next.keys()) visit(node, []);
  return cycles;
}

/** An import as an edge between the two entries, files or folders, at which its two paths part. */
function siblingEdge({ file, target }) {
  const [from, to] = [file.split('/'), target.split('/')];
  const depth = from.findIndex((part, at) => part !== to[at]) + 1;
  return [from.slice(0, depth).join('/'), to.slice(0, depth).join('/')];
}

test('no files import each other, however indirectly', () => {
  expect(cyclesOf(internal.map(({ file, target }) => [file, target]))).toEqual([]);
});

test('no folders import each other, nor a folder and a file beside it, at any depth', () => {
  expect(cyclesOf(internal.map(siblingEdge))).toEqual([]);
});
