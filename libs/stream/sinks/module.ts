import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { messageOf, ScorelineError } from '../../core/index.ts';
import type { Sink } from '../contract.ts';

function isSink<B>(value: unknown): value is Sink<B> {
  return typeof (value as Partial<Sink<B>> | null | undefined)?.addBatch === 'function';
}

/** A sink from what a module exports: the sink itself, a class, or a function that makes one. */
async function instantiate(exported: unknown, options: unknown): Promise<unknown> {
  if (typeof exported !== 'function' || isSink(exported)) return exported;
  const isClass = Function.prototype.toString.call(exported).startsWith('class') || isSink(exported.prototype);
  return isClass ? Reflect.construct(exported, [options]) : exported(options);
}

/** Loads the user's own sink. `options` go to its class or function. */
export async function loadSink<B>(path: string, options: Readonly<Record<string, unknown>> = {}): Promise<Sink<B>> {
  if (!existsSync(path)) throw new ScorelineError('FILE_NOT_FOUND', `There is no sink module at ${path}.`);
  let sink: unknown;
  try {
    const module: Record<string, unknown> = await import(pathToFileURL(path).href);
    sink = await instantiate(
      isSink(module) && !isSink(module.default) ? module : (module.default ?? module.sink),
      options,
    );
  } catch (cause) {
    throw new ScorelineError('BAD_FILE', `The sink module ${path} failed to load: ${messageOf(cause)}`, { cause });
  }
  if (isSink<B>(sink)) return sink;
  throw new ScorelineError(
    'BAD_FILE',
    `${path} exports no sink. Its default export must have addBatch(batchId, batch), or be a class or function that makes such an object.`,
  );
}
