// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, test } from 'vitest';
import { numbered, numbersIn, offerAtMost, proxiedStream, range } from '../../../support/kafka-streams.ts';

const [PRODUCE, FETCH, LIST_OFFSETS, METADATA, OFFSET_COMMIT, OFFSET_FETCH, JOIN_GROUP, TXN_OFFSET_COMMIT] = [
  0, 1, 2, 3, 8, 9, 11, 28,
];

test("only the stream's own topics are asked for", async (context) => {
  const { kafka, name, input, edit, once } = await proxiedStream(context);
  await Promise.all([input, `${name}-unrelated`].map((topic) => kafka.write(topic, numbered(1))));
  const replies = [];
  edit('Metadata', (reply) => replies.push(reply.toString('latin1')));
  await once();
  expect(replies.join()).toContain(input);
  expect(replies.join()).not.toMatch(/unrelated|__consumer_offsets/);
});

test.for([
  [
    {
      [PRODUCE]: 3,
      [FETCH]: 4,
      [LIST_OFFSETS]: 2,
      [METADATA]: 4,
      [OFFSET_COMMIT]: 3,
      [OFFSET_FETCH]: 3,
      [JOIN_GROUP]: 2,
    },
  ],
  [
    {
      [PRODUCE]: 5,
      [FETCH]: 6,
      [LIST_OFFSETS]: 3,
      [METADATA]: 5,
      [OFFSET_COMMIT]: 5,
      [OFFSET_FETCH]: 5,
      [JOIN_GROUP]: 4,
    },
  ],
  [{ [PRODUCE]: 7, [FETCH]: 8, [LIST_OFFSETS]: 4, [METADATA]: 8, [OFFSET_COMMIT]: 4, [OFFSET_FETCH]: 6 }],
  [{ [FETCH]: 9, [METADATA]: 7, [OFFSET_FETCH]: 4 }],
])('a broker that takes only older versions is sent those: %j', async ([newest], context) => {
  const { kafka, input, output, edit, sent, once } = await proxiedStream(context);
  edit('ApiVersions', (reply) => offerAtMost(reply, newest));
  for (const from of [0, 5]) {
    await kafka.write(input, numbered(5, from));
    await once({ guarantee: 'at-least-once' });
  }
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
  expect([sent('Fetch')[0].version, sent('Metadata')[0].version]).toEqual([newest[FETCH], newest[METADATA]]);
});

test('a version that exactly once needs, and the broker lacks, is named', async (context) => {
  const { kafka, input, edit, tryOnce } = await proxiedStream(context);
  await kafka.write(input, numbered(1));
  edit('ApiVersions', (reply) => offerAtMost(reply, { [TXN_OFFSET_COMMIT]: 2 }));
  const { status, stderr } = await tryOnce();
  expect(stderr).toMatch(
    /versions 0 to 2 of the request TxnOffsetCommit, and Scoreline needs version 3.*at-least-once/,
  );
  expect(status).toBe(1);
});

test.for([true, false])(
  'an offset out of range is checked with the leader, with failOnDataLoss: %s',
  async (failOnDataLoss, context) => {
    const { kafka, input, output, edit, sent, once } = await proxiedStream(context);
    edit('ApiVersions', (reply) => offerAtMost(reply, { [FETCH]: 10 }));
    await kafka.write(input, numbered(5));
    await once();
    await kafka.write(input, numbered(5, 5));
    const before = sent('Fetch').length;
    // The code follows the topic's name, the count of its partitions and the partition's number.
    edit(
      'Fetch',
      (reply) => sent('Fetch').length === before + 1 && reply.writeInt16BE(1, reply.indexOf(input) + input.length + 8),
    );
    await once({ source: { failOnDataLoss } });
    expect(sent('Fetch').length).toBeGreaterThan(before + 1);
    expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
  },
);
