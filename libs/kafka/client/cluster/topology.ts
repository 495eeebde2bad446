import { groupBy } from '../../../core/index.ts';
import { CODES } from '../../protocol/error-codes.ts';
import type { TopicPartition } from '../../protocol/partition.ts';
import type { Leader, MetadataReply, TopicMetadata } from '../../protocol/requests/metadata.ts';
import type { Address } from '../../settings.ts';

const NO_LEADER: Leader = { node: -1, epoch: undefined };

/**
 * The client's cached metadata: the brokers, and the leaders of the topics that it uses.
 *
 * Every broker answers from its own copy of the metadata, and one that is cut off from the controllers goes on giving
 * an old copy with no error. So one reply can only move the cache forward. A reply that would move it back, to an older
 * leader, fewer partitions or another topic id, is either stale or tells of a topic that was made again, and nothing in
 * it says which. That is settled by asking all the brokers.
 */
export class Topology {
  clusterId = '';
  controller = -1;
  /** The brokers in the latest reply. */
  listed: readonly Address[] = [];
  /** An address is kept when a reply leaves its broker out, since that reply may be the stale one. */
  readonly #addresses = new Map<number, Address>();
  readonly #topics = new Map<string, TopicMetadata>();
  #deleted = new Set<string>();

  /** Takes what is new in a reply. False means that some of it disagrees with the cache, and was left out. */
  merge(reply: MetadataReply): boolean {
    this.#takeBrokers(reply);
    let agrees = true;
    for (const [name, reported] of existingTopics(reply)) {
      const known = this.#topics.get(name);
      if (known && isOlderOrRecreated(reported, known)) agrees = false;
      if (!known || isSameTopic(reported, known)) this.#topics.set(name, known ? newest(known, reported) : reported);
    }
    return agrees;
  }

  /** Starts afresh from the replies of a majority: for each topic, the id that most give, and its newest leaders. */
  replace(replies: readonly MetadataReply[]): void {
    for (const reply of replies) this.#takeBrokers(reply);
    const isUnknown = (name: string): boolean =>
      replies.every(({ topics }) => topics.get(name)?.code === CODES.UNKNOWN_TOPIC_OR_PARTITION);
    this.#deleted = new Set([...this.#topics.keys()].filter(isUnknown));
    for (const [name, entries] of groupBy(replies.flatMap(existingTopics), ([name]) => name)) {
      const knownId = this.idOf(name);
      const byId = groupBy(entries, ([, { id }]) => id);
      const votes = (id: string | undefined): number => (byId.get(id)?.length ?? 0) + (id === knownId ? 0.5 : 0);
      const chosen = [...byId.keys()].reduce((best, id) => (votes(id) > votes(best) ? id : best));
      const agreeing = entries.map(([, reported]) => reported).filter(({ id }) => id === chosen);
      this.#topics.set(name, agreeing.reduce(newest));
    }
  }

  addressOf(node: number): Address | undefined {
    return this.#addresses.get(node);
  }

  idOf(topic: string): string | undefined {
    return this.#topics.get(topic)?.id;
  }

  /** Whether the topic was unknown to every broker of the majority that last answered. It stays in the cache. */
  isDeleted(topic: string): boolean {
    return this.#deleted.has(topic);
  }

  /** 0 for a topic that has not been seen. */
  partitionCount(topic: string): number {
    return this.#topics.get(topic)?.leaders.length ?? 0;
  }

  leaderOf({ topic, partition }: TopicPartition): Leader {
    return this.#topics.get(topic)?.leaders[partition] ?? NO_LEADER;
  }

  #takeBrokers({ brokers, clusterId, controller }: MetadataReply): void {
    // A broker that has only just started knows of no brokers.
    if (brokers.size === 0) return;
    for (const [node, address] of brokers) this.#addresses.set(node, address);
    [this.listed, this.clusterId, this.controller] = [[...brokers.values()], clusterId, controller];
  }
}

/** Whether more than half of the brokers have replied, going by the longest list of brokers in any reply. */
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

function isOlderOrRecreated(reported: TopicMetadata, known: TopicMetadata): boolean {
  if (!isSameTopic(reported, known) || reported.leaders.length < known.leaders.length) return true;
  return known.leaders.some((leader, partition) => isOlder(reported.leaders[partition], leader));
}

function newest(known: TopicMetadata, reported: TopicMetadata): TopicMetadata {
  const leaders = Array.from({ length: Math.max(known.leaders.length, reported.leaders.length) }, (_, partition) => {
    const [before, now] = [known.leaders[partition] ?? NO_LEADER, reported.leaders[partition] ?? NO_LEADER];
    const saysNothing = now.node < 0 && now.epoch === undefined;
    return saysNothing || isOlder(now, before) ? before : now;
  });
  return { code: 0, id: reported.id ?? known.id, leaders };
}
