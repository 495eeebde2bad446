import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { projectFiles, readProjectFile } from '../support/project-files.ts';

const MIRRORED = ['libs', 'services'];
/** The other folders under test/, which docs/contributing.md describes. */
const OTHERS = ['compatibility', 'deploy', 'examples', 'faults', 'fuzz', 'project', 'support'];

const foldersOf = (files: string[]): string[] => [...new Set(files.map((file) => posix.dirname(file)))];

test('test/ holds the mirror of the source, and a few stated folders', () => {
  const entries = new Set(projectFiles('test/**').map((file) => file.split('/')[1]));
  expect([...entries].sort()).toEqual([...MIRRORED, ...OTHERS].sort());
});

test('each folder of tests in the mirror has the path of a source folder', () => {
  const sources = projectFiles(...MIRRORED.map((top) => `${top}/**`));
  const tested = foldersOf(projectFiles(...MIRRORED.map((top) => `test/${top}/**/*.test.ts`)));
  expect(tested.length).toBeGreaterThan(10);
  expect(tested.filter((folder) => !sources.some((file) => `test/${file}`.startsWith(`${folder}/`)))).toEqual([]);
});

test('nothing in deploy/local imports from test/ or from vitest', () => {
  const importsTests = (file: string): boolean => /'(vitest[^']*|[./]+test\/[^']*)'/.test(readProjectFile(file));
  expect(projectFiles('deploy/local/**/*.ts').filter(importsTests)).toEqual([]);
});

test('every path under test/ that a page or a script names leads to a file', () => {
  const files = projectFiles('test/**');
  const stale = projectFiles('README.md', 'docs/*.md', 'package.json', 'test/support/each-release.ts').flatMap((page) =>
    (readProjectFile(page).match(/(?<![\w/])test\/[\w./-]*\w/g) ?? [])
      // A filter of vitest's may be only the start of a path.
      .filter((path) => !files.some((file) => file.startsWith(path)))
      .map((path) => `${page}: ${path}`),
  );
  expect(stale).toEqual([]);
});
