import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { CLI, ROOT, scratch } from '../support/index.ts';
import { projectFiles, readProjectFile } from '../support/project-files.ts';

const FENCE = /^```(.*)\n([\s\S]*?)^```$/gm;

const pages = projectFiles('README.md', 'docs/*.md', 'examples/README.md');

/** The blocks that act: one marked `sh` is run, and one with a title is written to that file. */
function stepsOf(page: string) {
  return [...readProjectFile(page).matchAll(FENCE)]
    .map(([, info, text]) => ({ text, file: /title="(.+?)"/.exec(info)?.[1], runs: info === 'sh' }))
    .filter(({ file, runs }) => file || runs);
}

/** A folder as a reader would have it: the examples, the command on the PATH, and the library importable. */
function readersFolder() {
  const cwd = scratch();
  const bin = join(cwd, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(ROOT, join(cwd, 'node_modules/scoreline'));
  writeFileSync(join(bin, 'scoreline'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`, { mode: 0o755 });
  cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
  return { cwd, env: { HOME: cwd, PATH: `${bin}${delimiter}${process.env.PATH}` } };
}

test.for(pages.filter((page) => stepsOf(page).some(({ runs }) => runs)))(
  'the examples in %s run',
  { timeout: 180_000 },
  async (page) => {
    const shell = readersFolder();
    for (const { text, file } of stepsOf(page)) {
      if (file) {
        mkdirSync(dirname(join(shell.cwd, file)), { recursive: true });
        writeFileSync(join(shell.cwd, file), text);
      } else await expect(promisify(execFile)('bash', ['-ec', text], shell)).resolves.toBeDefined();
    }
  },
);

test('every file of the project that a page names is there', () => {
  const named = pages.flatMap((page) => [
    ...readProjectFile(page).matchAll(/`((?:libs|services|test|deploy|bench|helm)\/[\w./-]+)`/g),
  ]);
  expect(named.length).toBeGreaterThan(30);
  expect(named.map(([, path]) => path).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

function anchorsOf(page: string): string[] {
  const headings =
    readProjectFile(page)
      .replace(FENCE, '')
      .match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every link between pages leads somewhere', () => {
  const broken = pages.flatMap((page) => {
    const links =
      readProjectFile(page)
        .replace(FENCE, '')
        .match(/(?<=\]\()(?!https?:)[^)\s]+/g) ?? [];
    return links
      .filter((link) => {
        const [path, anchor] = link.split('#');
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map((link) => `${page}: ${link}`);
  });
  expect(broken).toEqual([]);
});

test("the README's table lists every page", () => {
  const readme = readProjectFile('README.md');
  expect(projectFiles('docs/*.md').filter((page) => !readme.includes(`(${page})`))).toEqual([]);
});
