import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';
import { type Context, requireTag, unavailable } from './needs.ts';

function addressOf(context: Context, name: 'kafka' | 'redis'): string {
  requireTag(context, `needs-${name}`);
  const server = inject(name);
  return 'address' in server ? server.address : unavailable(context, server.missing);
}

/** A name for a topic, group or stream that no other test has, though all share one broker. */
export function uniqueName(stem: string): string {
  return `${stem}-${randomBytes(5).toString('hex')}`;
}

/** The broker, as the value for --brokers. */
export function testBrokers(context: Context): string {
  return addressOf(context, 'kafka');
}

/** An empty registry on the shared Redis, as the value for --registry. Each call gives another. */
export function testRegistry(context: Context): string {
  const url = new URL(addressOf(context, 'redis'));
  url.searchParams.set('prefix', uniqueName('test'));
  return url.href;
}

/** The environment for a command that uses the broker and an empty Redis registry. */
export function testEnvironment(context: Context): { SCORELINE_BROKERS: string; SCORELINE_REGISTRY: string } {
  return { SCORELINE_BROKERS: testBrokers(context), SCORELINE_REGISTRY: testRegistry(context) };
}
