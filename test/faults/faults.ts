import type { Random } from '../../libs/core/index.ts';
import * as network from './network-faults.ts';
import { type Fault, freeze, freezeAt, join, kill, killAt, leave, loseReply } from './scorer-faults.ts';
import * as servers from './server-faults.ts';

export const together =
  (...faults: Fault[]): Fault =>
  async (world) => {
    await Promise.all(faults.map((fault) => fault(world)));
  };

/** Every fault, and how many times it is in a deck. */
export const FAULTS = {
  'kill -9 at a random moment': [kill, 9],
  'kill -9 at a step of a commit': [killAt(), 20],
  'zombie from a random moment': [freeze, 6],
  'zombie from a step of a commit': [freezeAt(), 10],
  'reply lost': [loseReply, 15],
  'scorer leaves on SIGTERM': [leave, 6],
  'scorer joins': [join, 6],
  'partition added': [servers.addPartition, 2],
  'partition leader killed': [servers.killPartitionLeader, 2],
  'group coordinator killed': [servers.killGroupCoordinator, 2],
  'transaction coordinator killed': [servers.killTransactionCoordinator, 2],
  'rolling restart of the brokers': [servers.rollingRestart, 1],
  'all brokers away for 30 s': [servers.outage, 1],
  'request delayed past its timeout': [network.delay(), 18],
  'half-open connections': [network.halfOpen, 3],
  'broker cut from the controller': [network.isolateBroker, 3],
  quotas: [network.quota, 2],
  'topics made again': [servers.recreateTopics, 2],
  'version promoted': [servers.promote, 3],
  'corrupt version promoted': [servers.promoteCorrupt, 3],
  'Redis killed, promotion missed': [servers.killRedis, 3],
  'leader killed + kill -9': [together(servers.killPartitionLeader, killAt()), 2],
  'group coordinator killed + zombie': [together(servers.killGroupCoordinator, freezeAt()), 1],
  'transaction coordinator killed + reply lost': [together(servers.killTransactionCoordinator, loseReply), 1],
  'Redis killed + zombie': [together(servers.killRedis, freezeAt()), 2],
  'promotion + kill -9': [together(servers.promote, killAt()), 3],
} satisfies Record<string, [Fault, number]>;

export type FaultName = keyof typeof FAULTS;

/** Deals from shuffled decks, so that every kind comes up in each. `only` keeps the names that hold it. */
export function deal(count: number, random: Random, only = '', faults = FAULTS): FaultName[] {
  const deck = Object.entries(faults)
    .flatMap(([name, [, copies]]) => new Array(copies).fill(name))
    .filter((name) => name.includes(only));
  if (deck.length === 0) throw new Error(`No fault has "${only}" in its name`);
  const hand = [];
  while (hand.length < count) hand.push(...Array.from(random.permutation(deck.length), (at) => deck[at]));
  return hand.slice(0, count);
}
