import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { type Locate, open } from '../support.ts';

/** A process that has loaded, and publishes as soon as it is told to go. */
async function publisher(location: string, name: string, count: number, size: number) {
  const script = join(import.meta.dirname, '../publisher.js');
  const child = spawn(process.execPath, [script, location, name, String(count), String(size)]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (text) => {
    output += text;
  });
  const closed = once(child, 'close');
  await once(child.stdout, 'data');
  return {
    child,
    go: () => child.stdin.end(),
    acknowledged: async () => {
      await closed;
      return [...output.matchAll(/^(\d+) (\S+)\n/gm)].map(([, number, label]) => [Number(number), label] as const);
    },
  };
}

const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

export function processContract(locate: Locate) {
  it('never gives one number to two publishers', async (context) => {
    const location = locate(context);
    const publishers = await Promise.all(['a', 'b', 'c'].map((name) => publisher(location, name, 12, 64)));
    for (const { go } of publishers) go();
    const acknowledged = (await Promise.all(publishers.map((one) => one.acknowledged()))).flat();

    expect(acknowledged.map(([number]) => number).sort((a, b) => a - b)).toEqual(upTo(36));
    const registry = await open(location);
    for (const [number, label] of acknowledged)
      expect((await registry.load(`m/${number}`)).artifact).toEqual(Buffer.alloc(64, label));
  });

  it('leaves no half version when a publisher is killed', async (context) => {
    const [location, size] = [locate(context), 2 ** 19];
    const publishers = await Promise.all(upTo(4).map((turn) => publisher(location, `p${turn}`, 20, size)));
    const acknowledged = [];
    for (const [turn, { child, go, ...rest }] of publishers.entries()) {
      go();
      // It does nothing but publish, so each of these moments is somewhere inside a publication.
      await once(child.stdout, 'data');
      await delay(turn * 3);
      child.kill('SIGKILL');
      acknowledged.push(...(await rest.acknowledged()));
    }

    const registry = await open(location);
    const { versions, latest, aliases } = await registry.model('m');
    expect(versions).toEqual(upTo(latest));
    expect(aliases.newest).toBe(latest);
    for (const number of versions) {
      const { artifact, summary } = await registry.load<string>(`m/${number}`);
      expect(artifact.equals(Buffer.alloc(size, summary))).toBe(true);
    }
    for (const [number, label] of acknowledged) expect((await registry.resolve(`m/${number}`)).summary).toBe(label);
    await registry.deleteModel('m');
  });
}
