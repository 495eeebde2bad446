import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  assignPartitions,
  decodeAssignment,
  decodeSubscription,
  encodeAssignment,
  encodeSubscription,
  partitionsWithUsedIds,
} from '../../../../../libs/kafka/client/group/assignor.ts';
import { kafkajsModule } from '../../../../../libs/kafka/kafkajs/internals.ts';
import { SEEDED } from '../../../../support/index.ts';

const { MemberMetadata, MemberAssignment } =
  kafkajsModule<Record<string, Record<string, CallableFunction>>>('consumer/assignerProtocol');
const partitions = (count: number) => Array.from({ length: count }, (_, partition) => ({ topic: 't', partition }));

test('whichever id a past member wrote with, exactly one present member claims it, with a sole owner or not', () => {
  const sizes = fc.array(fc.tuple(fc.integer({ min: 1, max: 20 }), fc.boolean()), { minLength: 1, maxLength: 6 });
  const property = fc.property(fc.integer({ min: 1, max: 60 }), sizes, (count, generations) => {
    const used = new Set<number>();
    let peakMembers = 0;
    for (const [members, wantsSoleOwner] of generations) {
      // One member survives from the last generation, and the others know nothing.
      const group = Array.from(
        { length: members },
        (_, at) => [`m${at}`, { topics: ['t'], peakMembers: at ? 0 : peakMembers, wantsSoleOwner }] as const,
      );
      const shares = [...assignPartitions(partitions(count), new Map(group)).values()].map((share) =>
        decodeAssignment(encodeAssignment(share)),
      );
      expect(shares.flatMap((share) => share.partitions).toSorted((a, b) => a.partition - b.partition)).toEqual(
        partitions(count),
      );
      for (const share of shares) if (share.partitions.length > 0) used.add(share.partitions[0].partition);
      const claimed = shares.flatMap(partitionsWithUsedIds).map(({ partition }) => partition);
      expect(claimed).toEqual(expect.arrayContaining([...used]));
      ({ peakMembers } = shares[0].group);
      expect(claimed.length).toBeLessThan(peakMembers + members);
    }
  });
  fc.assert(property, SEEDED);
});

test("the messages are those of Kafka's consumers, as the first release wrote and read them", () => {
  expect(MemberMetadata.decode(encodeSubscription({ topics: ['a', 'b'], peakMembers: 3 })).topics).toEqual(['a', 'b']);
  expect(decodeSubscription(MemberMetadata.encode({ version: 0, topics: ['a'] }))).toEqual({
    topics: ['a'],
    peakMembers: 0,
  });
  const ours = MemberAssignment.decode(
    encodeAssignment({ partitions: partitions(2), group: { members: 1, peakMembers: 1 } }),
  );
  expect(ours.assignment).toEqual({ t: [0, 1] });
  expect(ours.userData.length, 'which keeps Kafka 4 from converting the group').toBeGreaterThan(0);
  const theirs = decodeAssignment(MemberAssignment.encode({ version: 0, assignment: { t: [0, 1, 2] } }));
  expect(partitionsWithUsedIds(theirs)).toEqual(partitions(3));
});

test('no two subscriptions are alike, so that every join starts a generation', () => {
  const subscription = { topics: ['t'], peakMembers: 1 };
  expect(encodeSubscription(subscription)).not.toEqual(encodeSubscription(subscription));
});

const owning = (count: number, generation: number) => ({ owned: { partitions: count, generation } });

test.for([
  ['the member that asks, in a new group', {}, {}],
  [
    'the member that owns most, though it does not ask',
    { ...owning(1, 4), wantsSoleOwner: true },
    { ...owning(2, 4), wantsSoleOwner: false },
  ],
  ['the present owner, and not one that was replaced', owning(3, 2), owning(2, 4)],
  ['the member that reads every topic', owning(3, 4), { topics: ['t', 'u'] }],
] as const)('the sole owner is %s', ([, loser, winner]) => {
  const sent = (own) => decodeSubscription(encodeSubscription({ topics: ['t'], peakMembers: 0, ...own }));
  const [theirs, owner] = [sent(loser), sent({ wantsSoleOwner: true, ...winner })];
  for (const [a, b] of ['ab', 'ba']) {
    const shares = assignPartitions(
      partitions(3),
      new Map([
        [a, theirs],
        [b, owner],
      ]),
    );
    const received = (member: string) => decodeAssignment(encodeAssignment(shares.get(member)));
    expect(received(a)).toMatchObject({ partitions: [], soleOwner: true });
    expect(received(b)).toMatchObject({ partitions: partitions(3), soleOwner: true });
  }
});

test('the user data of the release before sole owners is read, and still begins as that release expects', () => {
  const userData = Buffer.from('0000000200000009', 'hex');
  expect(decodeSubscription(MemberMetadata.encode({ version: 0, topics: ['t'], userData }))).toEqual({
    topics: ['t'],
    peakMembers: 2,
  });
  const group = { members: 2, peakMembers: 9 };
  const theirs = MemberAssignment.encode({ version: 0, assignment: { t: [0] }, userData });
  expect(decodeAssignment(theirs)).toEqual({ partitions: partitions(1), group, soleOwner: false });
  const ours = MemberAssignment.decode(encodeAssignment({ partitions: [], group, soleOwner: true }));
  expect(ours.userData.subarray(0, 8)).toEqual(userData);
  const asked = MemberMetadata.decode(encodeSubscription({ topics: ['t'], peakMembers: 2, wantsSoleOwner: true }));
  expect(asked.userData.readInt32BE()).toBe(2);
});
