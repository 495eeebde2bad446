import { createSecureContext, type SecureContext } from 'node:tls';
import { quote, ScorelineError } from '../core/index.ts';
import { readTls } from '../credentials/index.ts';
import { readSasl, type Sasl } from './sasl/settings.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface KafkaSettings {
  readonly brokers: readonly Address[];
  readonly tls?: SecureContext;
  readonly sasl?: Sasl;
}

const DEFAULT_PORT = 9092;

/** The settings for a list such as `a:9092,b:9092`, with TLS and SASL from the `SCORELINE_KAFKA_*` variables. */
export function kafkaSettings(brokers: string, env: NodeJS.ProcessEnv = process.env): KafkaSettings {
  const addresses = (brokers.match(/[^\s,]+/g) ?? []).map(parseAddress);
  if (addresses.length === 0) throw badUsage('No Kafka brokers are given. Set --brokers or SCORELINE_BROKERS.');
  const tls = tlsOf(env);
  const hosts = addresses.map(({ host }) => host);
  return { brokers: addresses, tls, sasl: readSasl(hosts, tls !== undefined, env) };
}

export function showAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function parseAddress(entry: string): Address {
  // Such an entry holds a secret, so the message does not repeat it.
  if (entry.includes('@'))
    throw badUsage('A broker is host:port. Credentials go in SCORELINE_KAFKA_USERNAME and SCORELINE_KAFKA_PASSWORD.');
  const [, ipv6, name, port = DEFAULT_PORT] =
    /^(?:plaintext:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(entry) ?? [];
  const host = ipv6 ?? name;
  if (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535) return { host, port: Number(port) };
  const advice = entry.includes('://') ? ' For TLS, set SCORELINE_KAFKA_TLS=true.' : '';
  throw badUsage(`The broker ${quote(entry)} is not of the form host:port.${advice}`);
}

function tlsOf(env: NodeJS.ProcessEnv): SecureContext | undefined {
  const flag = env.SCORELINE_KAFKA_TLS?.toLowerCase() || undefined;
  if (flag !== undefined && !['true', 'false', '1', '0'].includes(flag))
    throw badUsage(`SCORELINE_KAFKA_TLS is ${quote(flag)}. Give true or false.`);
  if (flag === 'false' || flag === '0') return undefined;
  return readTls('SCORELINE_KAFKA_TLS', env)?.identified ?? (flag ? createSecureContext() : undefined);
}

function badUsage(message: string): ScorelineError {
  return new ScorelineError('BAD_USAGE', message);
}
