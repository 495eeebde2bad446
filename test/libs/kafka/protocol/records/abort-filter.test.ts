import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kafkajsModule } from '../../../../../libs/kafka/kafkajs/internals.ts';
import { AbortFilter } from '../../../../../libs/kafka/protocol/records/abort-filter.ts';
import { SEEDED } from '../../../../support/index.ts';

type Step = [producerId: number, kind: 'record' | 'zero-key record' | 'commit' | 'abort'];

/** A partition's log, with what a broker lists for a fetch from `start`, and the offsets that were committed. */
function play(steps: readonly Step[], start: number) {
  const closing = [0, 1, 2].map((producerId): Step => [producerId, 'abort']);
  const open = new Map<number, number[]>();
  const [log, aborted, committed] = [[], [], []];
  for (const [producerId, kind] of [...steps, ...closing]) {
    const [offset, records] = [log.length, open.get(producerId)];
    if (kind.endsWith('record')) open.set(producerId, [...(records ?? []), offset]);
    else if (!open.delete(producerId)) continue;
    if (kind === 'commit') committed.push(...records.filter((at) => at >= start));
    if (kind === 'abort' && offset >= start) aborted.push({ producerId, firstOffset: records[0] });
    log.push({ producerId, kind, offset });
  }
  return { log: log.slice(start), aborted, committed: committed.sort((a, b) => a - b) };
}

function ours({ log, aborted }) {
  const filter = new AbortFilter(aborted);
  return log.flatMap(({ producerId, kind, offset }) => {
    if (kind === 'abort') filter.abortMarker(producerId, offset);
    return kind.endsWith('record') && !filter.isAborted(producerId, offset) ? [offset] : [];
  });
}

function kafkajs({ log, aborted }) {
  const keys = { record: [1], 'zero-key record': [0, 0, 0, 0], abort: [0, 0, 0, 0], commit: [0, 0, 0, 1] };
  const messages = log.map(({ producerId, kind, offset }) => ({
    kind,
    offset: String(offset),
    key: Buffer.from(keys[kind]),
    batchContext: { producerId: String(producerId), inTransaction: true },
  }));
  const abortedTransactions = aborted.map((t) => ({ producerId: `${t.producerId}`, firstOffset: `${t.firstOffset}` }));
  return kafkajsModule<CallableFunction>('consumer/filterAbortedMessages')({ messages, abortedTransactions })
    .filter(({ kind }) => kind.endsWith('record'))
    .map(({ offset }) => Number(offset));
}

test('exactly the committed records pass, however transactions interleave and wherever a fetch starts', () => {
  const step = fc.tuple(fc.nat(2), fc.constantFrom('record', 'zero-key record', 'commit', 'abort'));
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), fc.nat(10), (steps, start) => {
    const fetched = play(steps, start);
    expect(ours(fetched)).toEqual(fetched.committed);
  });
  fc.assert(property, SEEDED);
});

test.for([
  ['an unsorted list', ['0 record', '0 record', '1 record', '1 abort'], 0],
  ['a fetch that starts inside two transactions', ['0 record', '1 record', '1 record'], 2],
  ['a key of four zero bytes', ['0 record', '0 zero-key record', '0 record'], 0],
] as const)('%s leaks through the stock filter, and not through ours', ([, script, start]) => {
  const fetched = play(
    script.map((line) => [Number(line[0]), line.slice(2)] as Step),
    start,
  );
  expect(kafkajs(fetched)).not.toEqual([]);
  expect(ours(fetched)).toEqual([]);
});
