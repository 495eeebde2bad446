import { describe, expect, it } from 'vitest';
import { createGuard } from '../../../libs/http/guards.ts';

const refusal = (code: string) => expect.objectContaining({ code });

describe('with no tokens', () => {
  const guard = createGuard({ hosts: ['listed.test'] });

  it.each([
    ['localhost', 'http://localhost.foreign.test'],
    ['localhost', 'https://localhost.foreign.test'],
    ['localhost:808', 'http://localhost:8080'],
    ['localhost:8080', 'http://localhost'],
    ['listed.test', 'http://unlisted.test'],
  ])('the host %s is not served to the origin %s, which only resembles it', (host, origin) => {
    expect(() => guard({ host, origin }, 'read')).toThrow(refusal('FORBIDDEN'));
  });

  it.each(['localhost.foreign.test', 'notlocalhost', 'unlisted.test', 'listed.test.foreign.test', undefined])(
    'the host %s is not served',
    (host) => {
      expect(() => guard({ host }, 'read')).toThrow(refusal('FORBIDDEN'));
    },
  );

  it('the origin is checked even where any host is served', () => {
    const open = createGuard({ hosts: 'any' });
    expect(() => open({ host: 'api.test', origin: 'https://api.test' }, 'write')).not.toThrow();
    expect(() => open({ host: 'api.test', origin: 'https://foreign.test' }, 'write')).toThrow(refusal('FORBIDDEN'));
  });
});
