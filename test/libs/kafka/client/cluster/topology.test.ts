import { expect, test } from 'vitest';
import { isMajority, Topology } from '../../../../../libs/kafka/client/cluster/topology.ts';

const AT = { topic: 't', partition: 0 };

/** A broker's reply. Each leader is a node and an epoch. */
function reply(id: string | undefined, ...leaders: [number, number][]) {
  return {
    brokers: new Map([1, 2, 3].map((node) => [node, { host: 'broker', port: node }])),
    clusterId: 'c',
    controller: 1,
    topics: new Map([['t', { code: 0, id, leaders: leaders.map(([node, epoch]) => ({ node, epoch })) }]]),
  };
}

function believing(first) {
  const topology = new Topology();
  expect(topology.merge(first)).toBe(true);
  return topology;
}

test('a newer leader and new partitions are taken from one reply', () => {
  const topology = believing(reply('a', [1, 4]));
  expect(topology.merge(reply('a', [2, 5], [3, 0]))).toBe(true);
  expect([topology.leaderOf(AT), topology.partitionCount('t')]).toEqual([{ node: 2, epoch: 5 }, 2]);
});

test.for([
  ['an older leader', reply('a', [1, 4], [3, 0])],
  ['fewer partitions', reply('a', [2, 5])],
  ['another id', reply('b', [1, 9], [1, 9])],
] as const)('%s in one reply changes nothing, and calls for a survey', ([, stale]) => {
  const topology = believing(reply('a', [2, 5], [3, 0]));
  expect(topology.merge(stale)).toBe(false);
  expect([topology.idOf('t'), topology.leaderOf(AT).node, topology.partitionCount('t')]).toEqual(['a', 2, 2]);
});

test('a survey takes the id that most brokers give, and the newest leader that any of those knows', () => {
  const topology = believing(reply('old', [1, 7], [1, 7]));
  topology.replace([reply('old', [1, 7], [1, 7]), reply('new', [3, 1]), reply('new', [2, 0])]);
  expect([topology.idOf('t'), topology.leaderOf(AT).node, topology.partitionCount('t')]).toEqual(['new', 3, 1]);
  topology.replace([reply('old', [1, 7], [1, 7]), reply('new', [3, 1])]);
  expect(topology.idOf('t'), 'a tie changes nothing').toBe('new');
});

test('with no ids, epochs start again only when every answering broker says so', () => {
  const topology = believing(reply(undefined, [2, 5]));
  topology.replace([reply(undefined, [1, 0]), reply(undefined, [2, 5])]);
  expect(topology.leaderOf(AT).node).toBe(2);
  topology.replace([reply(undefined, [1, 0]), reply(undefined, [1, 0])]);
  expect(topology.leaderOf(AT).node).toBe(1);
});

test('one broker of three is no majority', () => {
  const one = reply('a', [1, 0]);
  expect([[], [one], [one, one]].map(isMajority)).toEqual([false, false, true]);
});
