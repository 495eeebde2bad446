import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { freePort, HOST } from '../../deploy/local/index.ts';
import { apiGuardOptions } from '../../libs/http/guards.ts';
import type { Image } from './image.ts';

export const PATIENT = { timeout: 240_000, interval: 500 };

export interface ContainerSpec {
  args: string[];
  env: Record<string, string>;
  /** The folder that stands for each mount point. */
  mounts: Record<string, string>;
  /** The address that stands for each `host:port`. */
  addresses: Record<string, string>;
}

export function readdress(text: string, addresses: Record<string, string>): string {
  return text.replace(/[\w.-]+:\d+/g, (address) => addresses[address] ?? address);
}

/** Runs the image's entry point as a process, with nothing changed but paths, addresses and where it listens. */
export async function startContainer(image: Image, { args, env, mounts, addresses }: ContainerSpec) {
  const local = (text: string): string => {
    if (!text.startsWith('/')) return readdress(text, addresses);
    const mount = Object.keys(mounts).find((point) => `${text}/`.startsWith(`${point}/`));
    return mount ? join(mounts[mount], text.slice(mount.length)) : join(image.root, text);
  };
  const given = { ...image.env, ...env };
  // A test listens on loopback alone, where no token is needed. So the real address is judged here.
  expect(given.SCORELINE_HOST).toBe('0.0.0.0');
  if (args[1] === 'api') apiGuardOptions(given.SCORELINE_HOST, args.includes('--insecure'), given);

  const port = await freePort();
  const [command, ...rest] = [...image.entrypoint, ...args, '--port', String(port)].map(local);
  const child = spawn(command, rest, {
    cwd: local(image.workdir),
    env: {
      ...Object.fromEntries(Object.entries(given).map(([name, value]) => [name, local(value)])),
      PATH: local(given.PATH).replace('$PATH', image.nodeBin),
      SCORELINE_HOST: HOST,
    },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    log += text;
  });
  const exited = once(child, 'close');
  onTestFinished(async ({ task }) => {
    child.kill('SIGKILL');
    await exited;
    if (task.result.state === 'fail') process.stderr.write(`${args.join(' ')}:\n${log.slice(-3000)}\n`);
  });
  const address = `${HOST}:${port}`;
  return {
    address,
    log: () => log,
    /** A body makes it a POST, unless `init` says otherwise. */
    request: (path: string, body?: object, { method = body ? 'POST' : 'GET', token = '' } = {}) =>
      fetch(`http://${address}${path}`, {
        method,
        body: body && JSON.stringify(body),
        headers: { 'content-type': 'application/json', authorization: `Bearer ${token}` },
      }),
    /** Sends SIGTERM, and gives the exit status. */
    async stop(): Promise<number> {
      child.kill('SIGTERM');
      return (await exited)[0];
    },
  };
}

export type Container = Awaited<ReturnType<typeof startContainer>>;
