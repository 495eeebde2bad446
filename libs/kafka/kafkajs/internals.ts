/*
 * This folder holds what the client takes from kafkajs, and is the only place that reaches into kafkajs's internals.
 * Nothing here patches a kafkajs module or prototype: the repairs are in a subclass, so a program that uses kafkajs
 * beside Scoreline gets the stock behaviour.
 */
import { createRequire } from 'node:module';
import { ScorelineError } from '../../core/index.ts';

const PINNED_VERSION = '2.2.4';

const load = createRequire(import.meta.url);

/** kafkajs's own log lines can hold protocol bytes, SASL's among them, so none is logged. Failures arrive as errors. */
export const kafkajsLogger = { namespace: () => kafkajsLogger, debug() {}, info() {}, warn() {}, error() {} };

let checked = false;

/**
 * One of kafkajs's own modules, by its path under `src`. These modules have no types, so the caller states the shape.
 * Nothing is loaded until it is used, so a command that never meets Kafka does not pay for it.
 */
export function kafkajsModule<T>(path: string): T {
  if (!checked) checkVersion();
  checked = true;
  return load(`kafkajs/src/${path}`) as T;
}

function checkVersion(): void {
  const { version } = load('kafkajs/package.json') as { version: string };
  if (version === PINNED_VERSION) return;
  throw new ScorelineError(
    'UNSUPPORTED',
    `Scoreline repairs kafkajs ${PINNED_VERSION}, but found ${version}. Remove whatever overrides its version, and install again.`,
  );
}
