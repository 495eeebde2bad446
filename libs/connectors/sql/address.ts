/*
 * The URL is read here, and not by the drivers, which disagree on its parameters and ignore one that is misspelt. For
 * `sslmode`, that would send the password in the clear.
 */
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { ScorelineError } from '../../core/index.ts';
import { connectionNamed } from '../../spec/index.ts';

export type Product = 'PostgreSQL' | 'MySQL';

/** A `host` that starts with a slash is a Unix socket: its folder for PostgreSQL, and its file for MySQL. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface Tls {
  /** `ca` checks who signed the certificate, and `full` also that it names the host. */
  readonly verify: 'none' | 'ca' | 'full';
  /** A server that has no TLS is used without it. */
  readonly optional: boolean;
  readonly files: { readonly ca?: Buffer; readonly cert?: Buffer; readonly key?: Buffer; readonly passphrase?: string };
}

export interface Address {
  readonly product: Product;
  /** The environment variable that holds the URL. Messages name this, and no part of the URL. */
  readonly variable: string;
  readonly endpoints: readonly Endpoint[];
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly tls?: Tls;
  readonly connectTimeoutMs?: number;
  readonly applicationName?: string;
  /** PostgreSQL's settings for the session, such as `-c search_path=ml`. */
  readonly options?: string;
  /** Without TLS, MySQL 8 takes a password only under a public key, which nothing vouches for. */
  readonly allowPublicKeyRetrieval: boolean;
}

const PRODUCTS: Readonly<Record<string, Product>> = {
  postgres: 'PostgreSQL',
  postgresql: 'PostgreSQL',
  mysql: 'MySQL',
  mariadb: 'MySQL',
};
const PORTS: Record<Product, number> = { PostgreSQL: 5432, MySQL: 3306 };

/** Each parameter's spellings in libpq and in MySQL's clients. Case, hyphens and underscores do not count. */
const PARAMETERS = {
  sslmode: ['ssl', 'tls', 'usessl'],
  sslrootcert: ['sslca'],
  sslcert: [],
  sslkey: [],
  sslpassword: [],
  host: ['socket', 'socketpath', 'unixsocket'],
  port: [],
  user: [],
  password: [],
  dbname: [],
  connect_timeout: [],
  application_name: [],
  options: [],
  allowPublicKeyRetrieval: [],
  // These three are what the sink does anyway: it looks for a server that takes writes, in UTF-8.
  target_session_attrs: [],
  channel_binding: [],
  charset: ['clientencoding'],
} satisfies Record<string, string[]>;
type Parameter = keyof typeof PARAMETERS;
type Given = Partial<Record<Parameter, string>>;

const MODES = {
  disable: ['disable', 'disabled', 'false', '0'],
  prefer: ['prefer', 'preferred', 'allow'],
  none: ['noverify', 'skipverify'],
  ca: ['verifyca'],
  full: ['verifyfull', 'verifyidentity', 'require', 'required', 'true', '1'],
};

const URL_PARTS = /^(\w+):\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?([^/?#@]*)(?:\/([^?#@]*))?(?:\?([^#]*))?$/;
const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([^:[\]]*))(?::(\d+))?$/i;
const ENCODING_ADVICE = 'Percent-encode any @, /, ?, # or % in its password';

const plain = (word: string): string => word.toLowerCase().replace(/[-_]/g, '');

function badUrl(variable: string, problem: string): ScorelineError {
  return new ScorelineError('BAD_USAGE', `The URL in ${variable} ${problem}.`);
}

function decode(variable: string, text = ''): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw badUrl(variable, `cannot be read. ${ENCODING_ADVICE}`);
  }
}

function parametersOf(variable: string, query: string): Given {
  const names = Object.keys(PARAMETERS) as Parameter[];
  const given: Given = {};
  for (const pair of query.split('&').filter(Boolean)) {
    const [key, ...value] = pair.split('=');
    const name = names.find((known) => [plain(known), ...PARAMETERS[known]].includes(plain(key)));
    // The parameter is not named, since it may be the end of a password.
    if (!name) throw badUrl(variable, `has an unknown parameter. The known ones are ${names.join(', ')}`);
    given[name] = decode(variable, value.join('='));
  }
  return given;
}

function endpointsOf(variable: string, hosts: string, given: Given, product: Product): Endpoint[] {
  return (given.host ?? hosts).split(',').map((text) => {
    const [, ipv6, name, written] = HOST_AND_PORT.exec(text) ?? [];
    const host = ipv6 ?? decode(variable, name);
    const port = Number(written ?? given.port ?? /:(\d+)$/.exec(hosts)?.[1] ?? PORTS[product]);
    if (host && Number.isInteger(port) && port > 0 && port < 2 ** 16) return { host, port };
    throw badUrl(variable, `needs a host, and a valid port or none. ${ENCODING_ADVICE}`);
  });
}

function tlsOf(variable: string, given: Given, env: NodeJS.ProcessEnv): Tls | undefined {
  const read = (parameter: Parameter, setting: string): Buffer | undefined => {
    const path = given[parameter] || env[`${variable}_${setting}`];
    // libpq's word for the system's authorities.
    if (!path || path === 'system') return undefined;
    try {
      return readFileSync(path);
    } catch (error) {
      const source = given[parameter] ? `${parameter} in ${variable}` : `${variable}_${setting}`;
      const { code } = error as NodeJS.ErrnoException;
      throw new ScorelineError('BAD_USAGE', `The file that is named by ${source} cannot be read (${code}).`);
    }
  };
  const [ca, cert, key] = [read('sslrootcert', 'CA_FILE'), read('sslcert', 'CERT_FILE'), read('sslkey', 'KEY_FILE')];
  const written = plain(given.sslmode ?? (ca || cert || given.sslrootcert ? 'require' : 'prefer'));
  const mode = (Object.keys(MODES) as (keyof typeof MODES)[]).find((known) => MODES[known].includes(written));
  if (!mode)
    throw badUrl(variable, 'has an unknown sslmode. Use verify-full, require, verify-ca, no-verify, prefer or disable');
  if (mode === 'disable') return undefined;
  if (mode === 'ca' && !ca) throw badUrl(variable, "has sslmode=verify-ca, which needs its authority's sslrootcert");
  if (!cert !== !key) throw badUrl(variable, 'needs both sslcert and sslkey, or neither');
  const files = { ca, cert, key, passphrase: given.sslpassword };
  try {
    createSecureContext(files);
  } catch {
    throw badUrl(variable, 'names a certificate and key that are not a pair in PEM, or has the wrong sslpassword');
  }
  return { verify: mode === 'prefer' ? 'none' : mode, optional: mode === 'prefer', files };
}

/** The database that a spec's `connection` names. */
export function addressOf(connection: string, env: NodeJS.ProcessEnv): Address {
  const { variable, url } = connectionNamed(connection, Object.keys(PRODUCTS), env);
  const parts = URL_PARTS.exec(url);
  if (!parts) throw badUrl(variable, `cannot be read. ${ENCODING_ADVICE}`);
  const [, scheme, login, password, hosts, path, query = ''] = parts;
  const product = PRODUCTS[scheme.toLowerCase()];
  const given = parametersOf(variable, query);
  const user = given.user ?? decode(variable, login);
  const database = given.dbname ?? (decode(variable, path) || (product === 'PostgreSQL' ? user : ''));
  if (!user || !database)
    throw badUrl(variable, `needs a user and a database, as in ${scheme}://USER:PASSWORD@HOST/DATABASE`);
  const endpoints = endpointsOf(variable, hosts, given, product);
  const seconds = Number(given.connect_timeout ?? 0);
  if (!(seconds >= 0 && seconds <= 86_400)) throw badUrl(variable, 'needs a number of seconds as its connect_timeout');
  return {
    product,
    variable,
    endpoints,
    user,
    password: env[`${variable}_PASSWORD`] || (given.password ?? decode(variable, password)),
    database,
    tls: endpoints.every(({ host }) => host.startsWith('/')) ? undefined : tlsOf(variable, given, env),
    connectTimeoutMs: seconds * 1000 || undefined,
    applicationName: given.application_name,
    options: given.options,
    allowPublicKeyRetrieval: given.allowPublicKeyRetrieval === 'true',
  };
}
