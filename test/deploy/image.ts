import { cpSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { delimiter, join, posix, relative } from 'node:path';
import { cached, run } from '../../deploy/local/index.ts';
import { ROOT } from '../support/index.ts';
import { readProjectFile } from '../support/project-files.ts';

/** What a stage of the Dockerfile comes to. `root` is the folder that stands for its `/`. */
export interface Image {
  root: string;
  /** The folder of the base image's Node. */
  nodeBin: string;
  workdir: string;
  env: Record<string, string>;
  user?: string;
  port?: number;
  entrypoint?: string[];
  cmd?: string[];
}

/** The base image's own release of Node, from the npm package that holds it. */
async function nodeOf(baseImage: string): Promise<string> {
  const [, version] = /^node:(\d+\.\d+\.\d+)-/.exec(baseImage);
  const folder = await cached(`node-${version}`, (draft) =>
    run('npm', ['install', '--prefix', draft, '--no-audit', '--no-fund', `node@${version}`]),
  );
  return join(folder, 'node_modules/node/bin');
}

/** The files that the ignore file lets through. As in Docker, the last line that matches a path decides. */
function copyContext(folder: string): void {
  const lines = readProjectFile('deploy/Dockerfile.dockerignore').match(/^[^#\n].*/gm);
  const wildcards = { '**/': '(.*/)?', '*': '[^/]*', '.': '\\.' };
  const matches = (line, path) =>
    new RegExp(`^${line.replace(/^!/, '').replace(/\*\*\/|[*.]/g, (sign) => wildcards[sign])}(/|$)`).test(path);
  const filter = (path) => lines.findLast((line) => matches(line, relative(ROOT, path)))?.startsWith('!') ?? true;
  for (const name of readdirSync(ROOT)) cpSync(join(ROOT, name), join(folder, name), { recursive: true, filter });
}

function copy(words: string[], image: Image, roots: Record<string, string>): void {
  const from = words.find((word) => word.startsWith('--from='))?.slice('--from='.length) ?? 'context';
  const paths = words.filter((word) => !word.startsWith('--'));
  const target = paths.pop();
  for (const source of paths) {
    const to = posix.resolve(image.workdir, target, target.endsWith('/') ? posix.basename(source) : '');
    cpSync(join(roots[from], source), join(image.root, to), { recursive: true, verbatimSymlinks: true });
  }
}

/** Carries out the Dockerfile's instructions in a folder, and gives its last stage. It refuses any that it cannot. */
export async function replayDockerfile(folder: string): Promise<Image> {
  const roots = { context: join(folder, 'context') };
  copyContext(roots.context);
  const args = {};
  const text = readProjectFile('deploy/Dockerfile').replaceAll('\\\n', '');
  let image: Image;
  for (const [, instruction, written] of text.matchAll(/^(\w+) (.*)/gm)) {
    const rest = written.replace(/\$\{(\w+)\}/g, (_, name) => args[name]);
    const words = rest.split(/\s+/);
    const pairs = Object.fromEntries(words.map((word) => word.split('=')));
    const steps = {
      ARG: () => Object.assign(args, pairs),
      async FROM() {
        const name = words[2] ?? 'last';
        roots[name] = join(folder, name);
        image = { root: roots[name], nodeBin: await nodeOf(words[0]), workdir: '/', env: {} };
      },
      WORKDIR() {
        image.workdir = posix.resolve(image.workdir, rest);
        mkdirSync(join(image.root, image.workdir), { recursive: true });
      },
      COPY: () => copy(words, image, roots),
      RUN() {
        if (/\s\//.test(rest)) throw new Error(`An absolute path would leave the folder: RUN ${rest}`);
        const env = { ...process.env, NODE_ENV: undefined, PATH: image.nodeBin + delimiter + process.env.PATH };
        return run('/bin/sh', ['-c', rest], { cwd: join(image.root, image.workdir), env });
      },
      ENV: () => Object.assign(image.env, pairs),
      USER: () => Object.assign(image, { user: rest }),
      EXPOSE: () => Object.assign(image, { port: Number(rest) }),
      // Parsed as JSON, so the shell form, under which Node would never see SIGTERM, fails here.
      ENTRYPOINT: () => Object.assign(image, { entrypoint: JSON.parse(rest) }),
      CMD: () => Object.assign(image, { cmd: JSON.parse(rest) }),
    };
    if (!(instruction in steps)) throw new Error(`${instruction} cannot be replayed`);
    await steps[instruction]();
  }
  return image;
}

export const hasFile = (image: Image, path: string): boolean => existsSync(join(image.root, path));
