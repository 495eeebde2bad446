import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { messageOf, quote, ScorelineError, suggest } from '../core/index.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Credentials {
  readonly mechanism: string;
  readonly username: string;
  readonly password: string;
}

export interface KafkaSettings {
  readonly brokers: readonly Address[];
  readonly tls?: SecureContext;
  /** A function, so that logging the settings cannot print the password. */
  readonly sasl?: () => Credentials;
}

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'];
const DEFAULT_PORT = 9092;

/** The settings for a list such as `a:9092,b:9092`, with TLS and SASL from the `SCORELINE_KAFKA_*` variables. */
export function kafkaSettings(brokers: string, env: NodeJS.ProcessEnv = process.env): KafkaSettings {
  const addresses = brokers.split(/[\s,]+/).filter((entry) => entry !== '');
  if (addresses.length === 0) throw badUsage('No Kafka brokers are given. Set --brokers or SCORELINE_BROKERS.');
  return { brokers: addresses.map(parseAddress), tls: readTls(env), sasl: readSasl(env) };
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

function readTls(env: NodeJS.ProcessEnv): SecureContext | undefined {
  const [ca, cert, key] = ['CA', 'CERT', 'KEY'].map((part) => readFileNamedBy(`SCORELINE_KAFKA_TLS_${part}`, env));
  const flag = env.SCORELINE_KAFKA_TLS?.toLowerCase() || undefined;
  if (flag !== undefined && !['true', 'false', '1', '0'].includes(flag))
    throw badUsage(`SCORELINE_KAFKA_TLS is ${quote(flag)}. Give true or false.`);
  if (flag === 'false' || flag === '0' || !(flag || ca || cert || key)) return undefined;
  if (!cert !== !key) throw badUsage('Set both SCORELINE_KAFKA_TLS_CERT and SCORELINE_KAFKA_TLS_KEY, or neither.');
  // Node ignores CA certificates that it cannot read, and the failure would then look like the broker's.
  if (ca && !ca.includes('-----BEGIN')) throw badUsage('SCORELINE_KAFKA_TLS_CA must name a file of PEM certificates.');
  try {
    return createSecureContext({ ca, cert, key, passphrase: env.SCORELINE_KAFKA_TLS_PASSPHRASE });
  } catch (error) {
    throw badUsage(
      `SCORELINE_KAFKA_TLS_CERT and _KEY must name a matching certificate and key in PEM, with _PASSPHRASE set if the key is encrypted (${messageOf(error)}).`,
    );
  }
}

function readSasl(env: NodeJS.ProcessEnv): KafkaSettings['sasl'] {
  const { SCORELINE_KAFKA_USERNAME: username, SCORELINE_KAFKA_PASSWORD: password } = env;
  const mechanism = env.SCORELINE_KAFKA_SASL_MECHANISM?.toLowerCase();
  if (!mechanism && !username && !password) return undefined;
  // There is no default, since PLAIN would send the password in the clear to a broker that expected SCRAM.
  if (!mechanism || !MECHANISMS.includes(mechanism))
    throw badUsage(`SCORELINE_KAFKA_SASL_MECHANISM must name a mechanism. ${suggest(mechanism ?? '', MECHANISMS)}`);
  if (!username || !password) throw badUsage('SASL needs SCORELINE_KAFKA_USERNAME and SCORELINE_KAFKA_PASSWORD.');
  return () => ({ mechanism, username, password });
}

function readFileNamedBy(variable: string, env: NodeJS.ProcessEnv): Buffer | undefined {
  const path = env[variable];
  if (!path) return undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    // The value is left out, in case it is the key itself and not a path.
    const { code } = error as NodeJS.ErrnoException;
    throw new ScorelineError('FILE_NOT_FOUND', `${variable} must be the path of a readable PEM file (${code}).`);
  }
}

function badUsage(message: string): ScorelineError {
  return new ScorelineError('BAD_USAGE', message);
}
