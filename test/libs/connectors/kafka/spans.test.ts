import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SpanTracker } from '../../../../libs/connectors/kafka/spans.ts';
import { SEEDED } from '../../../support/index.ts';

test('bookmarks give the positions of their own moment, in whatever order they are asked', () => {
  const position = fc.record({
    topic: fc.constant('t'),
    partition: fc.nat(30),
    offset: fc.nat(),
    topicId: fc.constantFrom('a', 'b'),
  });
  const batch = fc.record({ length: fc.nat(2), endPositions: fc.array(position), askedAtOnce: fc.nat(60) });
  const property = fc.property(fc.array(batch, { maxLength: 120, size: 'max' }), (batches) => {
    const spans = new SpanTracker([]);
    let [lastAfter, latest] = [{}, {}];
    const checks = batches.flatMap((read) => {
      for (const { partition, offset, topicId } of read.endPositions)
        latest = { ...latest, [`t:${partition}`]: { offset, identity: topicId } };
      const bookmarks = spans.advance(read);
      expect(bookmarks === undefined).toBe(read.length === 0);
      if (!bookmarks) return [];
      const expected = [lastAfter, latest];
      lastAfter = latest;
      if (read.askedAtOnce === 0) bookmarks.after.offsets();
      return { bookmarks, expected };
    });
    for (const { bookmarks, expected } of checks.reverse())
      expect([bookmarks.before.offsets(), bookmarks.after.offsets()]).toEqual(expected);
  });
  fc.assert(property, { ...SEEDED, numRuns: 50 });
});
