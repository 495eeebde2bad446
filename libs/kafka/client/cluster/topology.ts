import { groupBy } from '../../../core/index.ts';
import type { TopicPartition } from '../../protocol/partition.ts';
import type { Leader, MetadataReply, TopicMetadata } from '../../protocol/requests/metadata.ts';
import type { Address } from '../../settings.ts';

const NO_LEADER: Leader = { node: -1, epoch: undefined };

/**
 * What the client believes about the brokers, and about its own topics.
 *
 * Every broker answers from its own copy of the metadata, and one that is cut off from the controllers goes on giving
 * an old copy with no error. So one reply can only move the belief forward. A reply that would move it back, to an
 * older leader, fewer partitions or another topic id, is either stale or tells of a topic that was made again, and
 * nothing in it says which. That is settled by asking all the brokers.
 */
export class Topology {
  clusterId = '';
  controller = -1;
  /** The brokers in the latest reply. */
  listed: readonly Address[] = [];
  /** These are kept when a reply leaves one out, since that reply may be the stale one. */
  readonly #addresses = new Map<number, Address>();
  readonly #topics = new Map<string, TopicMetadata>();

  /** Takes what is new in a reply. False means that some of it disagrees with the belief, and was left out. */
  merge(reply: MetadataReply): boolean {
    this.#takeBrokers(reply);
    let agrees = true;
    for (const [name, told] of existingTopics(reply)) {
      const held = this.#topics.get(name);
      if (held && isBehindOrOther(told, held)) agrees = false;
      if (!held || isSameTopic(told, held)) this.#topics.set(name, held ? newest(held, told) : told);
    }
    return agrees;
  }

  /** Starts afresh from the replies of a majority: for each topic, the id that most give, and its newest leaders. */
  replace(replies: readonly MetadataReply[]): void {
    for (const reply of replies) this.#takeBrokers(reply);
    for (const [name, entries] of groupBy(replies.flatMap(existingTopics), ([name]) => name)) {
      const heldId = this.idOf(name);
      const byId = groupBy(entries, ([, { id }]) => id);
      const votes = (id: string | undefined): number => (byId.get(id)?.length ?? 0) + (id === heldId ? 0.5 : 0);
      const chosen = [...byId.keys()].reduce((best, id) => (votes(id) > votes(best) ? id : best));
      const agreeing = entries.map(([, told]) => told).filter(({ id }) => id === chosen);
      this.#topics.set(name, agreeing.reduce(newest));
    }
  }

  addressOf(node: number): Address | undefined {
    return this.#addresses.get(node);
  }

  idOf(topic: string): string | undefined {
    return this.#topics.get(topic)?.id;
  }

  /** 0 for a topic that has not been seen. */
  partitionCount(topic: string): number {
    return this.#topics.get(topic)?.leaders.length ?? 0;
  }

  leaderOf({ topic, partition }: TopicPartition): Leader {
    return this.#topics.get(topic)?.leaders[partition] ?? NO_LEADER;
  }

  #takeBrokers({ brokers, clusterId, controller }: MetadataReply): void {
    // A broker that has only just started knows of none.
    if (brokers.size === 0) return;
    for (const [node, address] of brokers) this.#addresses.set(node, address);
    [this.listed, this.clusterId, this.controller] = [[...brokers.values()], clusterId, controller];
  }
}

/** Whether more than half of the brokers have replied, by the longest list of them that any gives. */
export function isMajority(replies: readonly MetadataReply[]): boolean {
  return 2 * replies.length > Math.max(1, ...replies.map(({ brokers }) => brokers.size));
}

function existingTopics({ topics }: MetadataReply): [string, TopicMetadata][] {
  return [...topics].filter(([, { code, leaders }]) => code === 0 && leaders.length > 0);
}

/** A topic gains an id when its cluster is upgraded, and is still the same topic. */
export function isSameTopic(a: { id?: string }, b: { id?: string }): boolean {
  return a.id === undefined || b.id === undefined || a.id === b.id;
}

function isOlder(a: Leader, b: Leader): boolean {
  return a.epoch !== undefined && b.epoch !== undefined && a.epoch < b.epoch;
}

function isBehindOrOther(told: TopicMetadata, held: TopicMetadata): boolean {
  if (!isSameTopic(told, held) || told.leaders.length < held.leaders.length) return true;
  return held.leaders.some((leader, partition) => isOlder(told.leaders[partition], leader));
}

function newest(held: TopicMetadata, told: TopicMetadata): TopicMetadata {
  const leaders = Array.from({ length: Math.max(held.leaders.length, told.leaders.length) }, (_, partition) => {
    const [before, now] = [held.leaders[partition] ?? NO_LEADER, told.leaders[partition] ?? NO_LEADER];
    const saysNothing = now.node < 0 && now.epoch === undefined;
    return saysNothing || isOlder(now, before) ? before : now;
  });
  return { code: 0, id: told.id ?? held.id, leaders };
}
