import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import type { SinkConnector } from '../connector.ts';
import type { Batch, DeadLetterBatch, Sink } from '../contract.ts';

function isSink<B>(value: unknown): value is Sink<B> {
  return typeof (value as Partial<Sink<B>> | null | undefined)?.addBatch === 'function';
}

/** A sink from what a module exports: the sink itself, a class, or a function that makes one. */
async function instantiate(exported: unknown, options: unknown): Promise<unknown> {
  if (typeof exported !== 'function' || isSink(exported)) return exported;
  const isClass = Function.prototype.toString.call(exported).startsWith('class') || isSink(exported.prototype);
  return isClass ? Reflect.construct(exported, [options]) : exported(options);
}

/** A module can throw anything, even a value with no message. */
function describeThrown(thrown: unknown): string {
  if (thrown instanceof Error && thrown.message) return thrown.message;
  return typeof thrown === 'string' && thrown
    ? thrown
    : inspect(thrown, { depth: 1, breakLength: Infinity }).split('\n')[0];
}

/** Whatever the sink throws names its module. A ScorelineError keeps its code, which says whether to retry. */
function withCodedErrors<B>(sink: Sink<B>, path: string): Sink<B> {
  async function call<T>(method: keyof Sink, action: () => Promise<T> | T): Promise<T> {
    try {
      return await action();
    } catch (cause) {
      const code = cause instanceof ScorelineError ? cause.code : 'SINK_FAILED';
      throw new ScorelineError(code, `The sink module ${path} failed in ${method}: ${describeThrown(cause)}`, {
        cause,
      });
    }
  }
  return {
    open: () => call('open', () => sink.open?.()),
    addBatch: (batchId, batch) => call('addBatch', () => sink.addBatch(batchId, batch)),
    close: () => call('close', () => sink.close?.()),
    prepare: sink.prepare && ((batch) => call('prepare', () => sink.prepare?.(batch))),
  };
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
    throw new ScorelineError('BAD_FILE', `The sink module ${path} failed to load: ${describeThrown(cause)}`, { cause });
  }
  if (isSink<B>(sink)) return withCodedErrors(sink, path);
  throw new ScorelineError(
    'BAD_FILE',
    `${path} exports no sink. Its default export must have addBatch(batchId, batch), or be a class or function that makes such an object.`,
  );
}

const schema = z.strictObject({
  type: z.literal('module'),
  path: z
    .string()
    .min(1)
    .describe('A JavaScript file whose default export is a Sink, or a class or function that makes one.'),
  options: z.record(z.string(), z.unknown()).optional().describe('Passed to that class or function.'),
});

function moduleConnector<B>(summary: string): SinkConnector<typeof schema, B> {
  return {
    summary,
    schema,
    example: { type: 'module', path: 'my-sink.mjs', options: { level: 3 } },
    idempotent: false,
    runsUserCode: true,
    access: () => ({ forbidden: 'load a module' }),
    create: ({ path, options }, { baseDir }) => loadSink(resolve(baseDir, path), options),
  };
}

export const moduleSink = moduleConnector<Batch>('Hands results to your own JavaScript.');
export const moduleDeadLetters = moduleConnector<DeadLetterBatch>('Hands dead letters to your own JavaScript.');
