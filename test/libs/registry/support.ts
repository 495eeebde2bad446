import { expect, onTestFinished, type TestContext } from 'vitest';
import { openRegistry } from '../../../libs/registry/index.ts';
import { openStore } from '../../../libs/registry/open.ts';

/** Gives the location of a new, empty registry. */
export type Locate = (context: TestContext) => string;

/** Its `warnings` are those that it has given. */
export async function open(location: string, options = {}) {
  const warnings: string[] = [];
  const registry = await openRegistry(location, { warn: (message) => warnings.push(message), ...options });
  onTestFinished(() => registry.close());
  return Object.assign(registry, { warnings });
}

/** The registry does not look inside a version, so any text will do for one. */
export const version = (text: string) => ({ artifact: Buffer.from(text), summary: { text } });

/** A registry whose model `m` has the versions 1 to `count`. */
export async function withVersions(location: string, count: number) {
  const registry = await open(location);
  for (let number = 1; number <= count; number++) await registry.publish('m', version(`v${number}`));
  return registry;
}

/** Writes behind the registry's back, as damage or a newer release would. */
export async function overwrite(location: string, key: [string, string], text: string | null) {
  const store = await openStore(location);
  await store.commit({ writes: [{ key, value: text === null ? null : Buffer.from(text) }] });
  await store.close();
}

export const coded = (code: string, text = '') => ({ code, message: expect.stringContaining(text) });
