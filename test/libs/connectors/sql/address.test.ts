import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addressOf } from '../../../../libs/connectors/sql/address.ts';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { SEEDED } from '../../../support/index.ts';

const read = (url: string, env = {}) => addressOf('db', { SCORELINE_CONNECTION_DB: url, ...env });

test.for([
  [
    'postgres://u:p%40+@h/d',
    { product: 'PostgreSQL', user: 'u', password: 'p@+', database: 'd', tls: { optional: true } },
  ],
  ['postgresql://u@h', { database: 'u', endpoints: [{ host: 'h', port: 5432 }] }],
  ['mariadb://u@[::1]/d?charset=utf8mb4', { product: 'MySQL', endpoints: [{ host: '::1', port: 3306 }] }],
  ['postgres://u@a:1,b:2/d?target_session_attrs=read-write', { endpoints: [{ port: 1 }, { host: 'b', port: 2 }] }],
  [
    'postgres:///d?host=/run/pg&user=u&port=7',
    { user: 'u', tls: undefined, endpoints: [{ host: '/run/pg', port: 7 }] },
  ],
  ['postgres://u@h/d?sslmode=require&connect_timeout=3', { tls: { verify: 'full' }, connectTimeoutMs: 3000 }],
  ['mysql://u@h/d?ssl-mode=VERIFY_IDENTITY', { tls: { verify: 'full', optional: false } }],
  ['mysql://u@h/d?sslMode=PREFERRED', { tls: { verify: 'none', optional: true } }],
] as const)('reads %s', ([url, expected]) => {
  expect(read(url)).toMatchObject(expected);
});

test('the password may have a variable of its own', () => {
  expect(read('mysql://u@h/d', { SCORELINE_CONNECTION_DB_PASSWORD: 'a@b' }).password).toBe('a@b');
});

test.for([
  ['postgres://u:secret@h/d?slmode=require', 'unknown parameter'],
  ['postgres://u:secret@h/d?sslmode=secret', 'unknown sslmode'],
  ['postgres://u:secret@h/d?sslmode=verify-ca', 'needs its authority'],
  ['postgres://u:secret@h/d?sslrootcert=/no/secret.pem', 'cannot be read (ENOENT)'],
  ['postgres://u:secret/secret@h/d', 'Percent-encode'],
  ['postgres://u:secret%@h/d', 'Percent-encode'],
  ['postgres://u:a?secret@h/d', 'unknown parameter'],
  ['postgres://u:secret@h:99999/d', 'valid port'],
  ['mysql://u:secret@h', 'needs a user and a database'],
  ['redis://u:secret@h', 'is of another kind'],
])('refuses %s, and repeats none of it', ([url, message]) => {
  expect(() => read(url)).toThrow(message);
  expect(() => read(url)).toThrow(/^(?!.*secret)/);
});

test('any password survives, once it is percent-encoded', () => {
  const survives = (password: string) => read(`mysql://u:${encodeURIComponent(password)}@h/d`).password === password;
  fc.assert(fc.property(fc.string({ unit: 'grapheme' }), survives), SEEDED);
});

test('any text is read or refused, and never crashes', () => {
  const piece = fc.constantFrom(...'u : @ / ? & = , % [ ] 1 host port ssl true __proto__'.split(' '));
  const ends = (pieces: string[]) => {
    try {
      return read(`postgres://${pieces.join('')}`).endpoints.length > 0;
    } catch (error) {
      return error instanceof ScorelineError;
    }
  };
  fc.assert(fc.property(fc.array(piece), ends), SEEDED);
});
