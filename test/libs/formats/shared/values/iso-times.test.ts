import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readIsoTime } from '../../../../../libs/formats/shared/values/iso-times.ts';
import { parseTimestamp } from '../../../../../libs/frame/index.ts';

const SEEDED = { seed: 8601, numRuns: 3000 };
const read = (text) => readIsoTime(Buffer.from(`9${text}9`), 1, 1 + Buffer.byteLength(text));
const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });

test('it reads what JavaScript writes', () => {
  fc.assert(
    fc.property(dates, (date) => read(date.toISOString()) === date.getTime()),
    SEEDED,
  );
  expect(['2024-02-29 12:00:00', '2000-02-29T13:00:00+01:00'].map(read)).toEqual([
    Date.UTC(2024, 1, 29, 12),
    Date.UTC(2000, 1, 29, 12),
  ]);
  expect(['2023-02-29T00:00:00', '1900-02-29T00:00:00', '2026-01-01T24:00:00'].map(read)).toEqual([NaN, NaN, NaN]);
});

test('on any spelling, damaged or not, it agrees with the general parser or declines', () => {
  const fraction = fc.stringMatching(/^(\.\d{0,10})?$/);
  const zone = fc.constantFrom('', 'Z', '+05:30', '-08:00', '+0100', ' UTC', 'z');
  const damage = fc.option(fc.tuple(fc.nat(34), fc.constantFrom(...'0123456789-:.+ TZé', '')), { freq: 2 });
  let accepted = 0;
  fc.assert(
    fc.property(dates, fraction, zone, damage, (date, digits, suffix, edit) => {
      const whole = date.toISOString().slice(0, 19) + digits + suffix;
      const text = edit ? whole.slice(0, edit[0]) + edit[1] + whole.slice(edit[0] + 1) : whole;
      if (Number.isNaN(read(text))) return;
      accepted++;
      expect(read(text), text).toBe(parseTimestamp(text));
    }),
    SEEDED,
  );
  expect(accepted).toBeGreaterThan(500);
});
