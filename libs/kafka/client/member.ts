import { pause } from '../../core/index.ts';
import { CODES, check, isFault } from '../errors.ts';
import { byTopic, type TopicPartition } from '../partition.ts';
import type { Membership } from '../repairs/requests.ts';
import { consumerProtocol, stockRequest } from '../repairs/stock-requests.ts';
import { WireReader } from '../repairs/wire.ts';
import type { Cluster, Coordinated } from './cluster.ts';
import { childController } from './signals.ts';

/** One generation's share of the partitions. */
export interface Assignment extends Membership {
  readonly partitions: readonly TopicPartition[];
  /** Raised when the member must join again. */
  readonly ended: AbortSignal;
}

/** Not the name of a standard assignor, so that another kind of consumer cannot join and take partitions away. */
const PROTOCOL = 'scoreline';
/** Members learn of a rebalance from a heartbeat, so this is about how long one pauses the stream. */
const HEARTBEAT_MS = 500;
const REBALANCE_TIMEOUT_MS = 30_000;
const LEAVE_TIMEOUT_MS = 2000;
const OUT_OF_DATE: number[] = [CODES.rebalancing, CODES.unknownMember, CODES.illegalGeneration];

/**
 * Membership of a consumer group, over kafkajs's group requests. Heartbeats run on their own timer and connection;
 * kafkajs's consumer sends them only between batches.
 */
export class GroupMember {
  readonly #cluster: Cluster;
  readonly #group: Coordinated;
  readonly #topics: readonly string[];
  readonly #sessionTimeout: number;
  #memberId = '';
  #heartbeats = childController();
  #current = childController();

  constructor(cluster: Cluster, groupId: string, topics: readonly string[], sessionTimeoutMs: number) {
    this.#cluster = cluster;
    this.#group = { kind: 'group', id: groupId };
    this.#topics = topics;
    this.#sessionTimeout = sessionTimeoutMs;
  }

  /** One attempt to join, or to join again. */
  join(): Promise<Assignment> {
    this.#endGeneration();
    const { MemberMetadata } = consumerProtocol();
    const groupId = this.#group.id;
    const wait = REBALANCE_TIMEOUT_MS + 5000;
    return this.#cluster.withCoordinator(this.#group, 'group', async (call) => {
      const ask = async () => {
        const reply = await call(
          stockRequest('joinGroup', {
            groupId,
            memberId: this.#memberId,
            sessionTimeout: this.#sessionTimeout,
            rebalanceTimeout: REBALANCE_TIMEOUT_MS,
            protocolType: 'consumer',
            groupProtocols: [{ name: PROTOCOL, metadata: MemberMetadata.encode({ version: 0, topics: this.#topics }) }],
          }),
          wait,
        );
        if (reply.errorCode === 0 || reply.errorCode === CODES.memberIdRequired) this.#memberId = reply.memberId;
        return reply;
      };
      let joined = await ask();
      if (joined.errorCode === CODES.memberIdRequired) joined = await ask();
      this.#check(joined.errorCode, `join the group ${groupId}`);

      // Only the leader is told who the members are.
      const { memberId, generationId, members } = joined;
      const subscriptions = new Map(members.map((m) => [m.memberId, MemberMetadata.decode(m.memberMetadata).topics]));
      const topics = [...new Set([...subscriptions.values()].flat())];
      await this.#cluster.watch(topics);
      const dealt = this.#cluster.partitionsOf(topics);
      const groupAssignment = [...deal(dealt, subscriptions)].map(([id, share]) => encodeShare(id, share));
      const synced = await call(stockRequest('syncGroup', { groupId, generationId, memberId, groupAssignment }), wait);
      this.#check(synced.errorCode, `get partitions in the group ${groupId}`);

      const current = childController(this.#cluster.closed);
      const partitions = decodeShare(synced.memberAssignment);
      const assignment = { groupId, generation: generationId, memberId, partitions, ended: current.signal };
      this.#current = current;
      this.#heartbeats = childController(this.#cluster.closed);
      void this.#beat(assignment, current, this.#heartbeats.signal);
      this.#cluster.onRefresh(() => {
        if (this.#cluster.partitionsOf(topics).length > dealt.length) current.abort();
      }, current.signal);
      return assignment;
    });
  }

  /** Asks the coordinator whether the assignment still stands. If it does not, it ends, and this throws. */
  async confirm(assignment: Assignment): Promise<void> {
    await this.#heartbeat(assignment, this.#current);
  }

  /** Lets the others take over at once. If this fails, they do so after the session timeout. */
  async leave(): Promise<void> {
    this.#endGeneration();
    // A join can wait for a long time, and the broker would answer nothing behind it.
    this.#cluster.interrupt('group');
    if (this.#memberId === '') return;
    const request = stockRequest('leaveGroup', { groupId: this.#group.id, memberId: this.#memberId });
    const leaving = this.#cluster.withCoordinator(this.#group, 'group', (call) => call(request)).catch(() => {});
    await Promise.race([leaving, pause(LEAVE_TIMEOUT_MS, this.#cluster.closed)]);
  }

  #endGeneration(): void {
    this.#heartbeats.abort();
    this.#current.abort();
  }

  /** Goes on after the assignment has ended, so that the member stays alive while it finishes a commit. */
  async #beat(assignment: Assignment, current: AbortController, signal: AbortSignal): Promise<void> {
    for (;;) {
      await pause(HEARTBEAT_MS, signal);
      if (signal.aborted) return;
      await this.#heartbeat(assignment, current).catch((error: unknown) => {
        // Joining again meets the same refusal, and reports it.
        if (!isFault(error)) current.abort();
      });
    }
  }

  #heartbeat({ groupId, generation, memberId }: Membership, current: AbortController): Promise<void> {
    return this.#cluster.withCoordinator(this.#group, 'group', async (call) => {
      const request = stockRequest('heartbeat', { groupId, groupGenerationId: generation, memberId });
      // Soon enough to find a new coordinator before the session ends there.
      const { errorCode } = await call(request, this.#sessionTimeout / 2);
      if (OUT_OF_DATE.includes(errorCode)) current.abort();
      check(errorCode, `stay in the group ${groupId}`);
    });
  }

  #check(code: number, action: string): void {
    if (code === CODES.unknownMember) this.#memberId = '';
    check(code, action);
  }
}

/** Gives each partition to the member with the fewest so far, among those that read its topic. */
export function deal(
  partitions: readonly TopicPartition[],
  subscriptions: ReadonlyMap<string, readonly string[]>,
): Map<string, TopicPartition[]> {
  const shares = new Map([...subscriptions.keys()].sort().map((member): [string, TopicPartition[]] => [member, []]));
  for (const partition of partitions) {
    const readers = [...shares].filter(([member]) => subscriptions.get(member)?.includes(partition.topic));
    readers.reduce((least, next) => (next[1].length < least[1].length ? next : least))[1].push(partition);
  }
  return shares;
}

function encodeShare(
  memberId: string,
  share: readonly TopicPartition[],
): { memberId: string; memberAssignment: Buffer } {
  const assignment = Object.fromEntries(
    byTopic(share).map(({ topic, partitions }) => [topic, partitions.map(({ partition }) => partition)]),
  );
  return { memberId, memberAssignment: consumerProtocol().MemberAssignment.encode({ version: 0, assignment }) };
}

/** Not kafkajs's decoder, which loses a topic named `__proto__`. */
function decodeShare(bytes: Buffer): TopicPartition[] {
  const versionBytes = 2;
  return bytes.length === 0 ? [] : new WireReader(bytes, 'classic').skip(versionBytes).partitions(() => ({}));
}
