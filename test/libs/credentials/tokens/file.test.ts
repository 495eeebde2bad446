import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readTokenSource } from '../../../../libs/credentials/index.ts';
import { scratch } from '../../../support/index.ts';

function fileOf(text: string) {
  const path = join(scratch(), 'token');
  writeFileSync(path, text);
  return { path, source: readTokenSource('X', { X_TOKEN_FILE: path }) };
}

test('the file is read at every use, and its absence is an outage', async () => {
  const { path, source } = fileOf('first\n');
  expect(await source.get()).toBe('first');
  rmSync(path);
  await expect(source.get()).rejects.toMatchObject({ name: 'TokenUnavailable' });
  writeFileSync(path, '\uFEFFsecond\r\n');
  expect(await source.get()).toBe('second');
});

test.for([
  ['nothing', '', { name: 'TokenUnavailable', message: 'the file in X_TOKEN_FILE is empty' }],
  [
    'an expired JWT',
    `e30.${btoa('{"exp":1700000000}')}.x`,
    { name: 'TokenUnavailable', message: 'the token in the file in X_TOKEN_FILE expired at 2023-11-14T22:13:20.000Z' },
  ],
  ['a header', 'Bearer abc', { code: 'BAD_USAGE' }],
  ['too much', 'x'.repeat(2 ** 20), { code: 'LIMIT_EXCEEDED' }],
] as const)('a file that holds %s gives no token', async ([, text, error]) => {
  await expect(fileOf(text).source.get()).rejects.toMatchObject(error);
});
