import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashOf, KeyTable } from '../../../../libs/sql/windows/key-table.ts';

test('after any additions and removals, it finds what a Map does', () => {
  const keys = fc.oneof(
    fc.nat(60),
    fc.nat(60).map(String),
    fc.constantFrom(null, '', -0, 0.5, 'é', 'A', 'Ł', ...[39, 40, 255].map((n) => 'k'.repeat(n))),
  );
  fc.assert(
    fc.property(fc.array(keys, { minLength: 300 }), (toggled) => {
      const [table, slots] = [new KeyTable(), new Map()];
      for (const key of toggled) {
        expect(table.slotOf(key, hashOf(key))).toBe(slots.get(key) ?? -1);
        if (slots.has(key)) table.remove(slots.get(key));
        if (!slots.delete(key)) slots.set(key, table.add(key));
      }
      for (const [key, slot] of slots) expect(table.keyAt(slot) === key).toBe(true);
      expect([table.size, new Set(slots.values()).size]).toEqual([slots.size, slots.size]);
    }),
    { seed: 4, numRuns: 50 },
  );
});
