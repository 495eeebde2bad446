import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CodeUnits, Frame, TokenBuilder, tokenColumn, tokensOf, toRows } from '../../../libs/frame/index.ts';
import { SEEDED } from '../../support/index.ts';

/** Terms that differ only in a high byte, a trailing zero or the ninth character must stay apart. */
const ending = fc.string({ unit: fc.constantFrom('a', '\0', 'é', '\u0161', '\u6100'), maxLength: 3 });
const token = fc.oneof(
  fc.tuple(fc.constantFrom('', 'ab', 'abcd', 'abcdefg'), ending).map((parts) => parts.join('')),
  fc.string({ unit: 'binary' }),
);
const lists = fc.array(fc.array(token, { maxLength: 30, size: 'max' }), { minLength: 1 });

test('tokens read back as the arrays that they were, in any choice of rows, and each term is held once', () => {
  fc.assert(
    fc.property(lists, fc.array(fc.nat()), (rows, numbers) => {
      const builder = new TokenBuilder(rows.length);
      const text = new CodeUnits();
      for (const row of rows) {
        builder.add('forgotten');
        builder.clearRow();
        for (const own of row) builder.addPart(text.load(`<${own}>`), 1, own.length + 1);
        builder.endRow();
      }
      const frame = new Frame(rows.length, [['words', tokenColumn(builder.build())]]);
      const picks = numbers.map((number) => number % rows.length);
      const taken = frame.take(Int32Array.from(picks));
      expect(toRows(frame)).toEqual(rows.map((words) => ({ words })));
      expect(toRows(taken)).toEqual(picks.map((row) => ({ words: rows[row] })));
      expect(tokensOf(taken.column('words')).terms).toEqual([...new Set(['forgotten', ...rows.flat()])]);
    }),
    SEEDED,
  );
});
