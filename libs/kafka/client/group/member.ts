import { pause, ScorelineError } from '../../../core/index.ts';
import { kafkajsRequest } from '../../kafkajs/requests.ts';
import { CODES } from '../../protocol/error-codes.ts';
import { check, isFault } from '../../protocol/errors.ts';
import type { Membership } from '../../protocol/requests/group-offsets.ts';
import type { Request } from '../../protocol/wire.ts';
import { type Address, showAddress } from '../../settings.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { findCoordinator } from '../cluster/coordinator.ts';
import { childController } from '../signals.ts';
import {
  assignPartitions,
  decodeAssignment,
  decodeSubscription,
  encodeAssignment,
  encodeSubscription,
  type MemberAssignment,
  type Subscription,
} from './assignor.ts';

/**
 * A member's partitions in one generation of its group.
 *
 * An assignment is tied to the broker that granted it, and ends when the group's coordinator moves. Following the
 * coordinator instead would be quicker, but a deposed coordinator that does not know it yet still gives out its old
 * offsets. Records read from those offsets and then committed to the new coordinator would be repeats.
 */
export interface Assignment extends Membership, MemberAssignment {
  /** Aborted when the member must join again. */
  readonly ended: AbortSignal;
  end(): void;
  /** Calls the coordinator that granted the assignment. */
  call<Reply>(request: Request<Reply>): Promise<Reply>;
  /** Sends a heartbeat, and throws unless the coordinator confirms that the assignment still stands. */
  confirm(): Promise<void>;
}

/** Not the name of a standard assignor, so that another kind of consumer cannot join and take partitions away. */
const PROTOCOL = 'scoreline';
/** Members learn of a rebalance from a heartbeat, so this is about how long a rebalance pauses the stream. */
const HEARTBEAT_MS = 500;
const REBALANCE_TIMEOUT_MS = 30_000;
const JOIN_TIMEOUT_MS = REBALANCE_TIMEOUT_MS + 5000;
const LEAVE_TIMEOUT_MS = 2000;
/**
 * The `peakMembers` that a new member assumes. When all of a larger group die at once, some transactions are left to
 * their timeout.
 */
const ASSUMED_PEAK_MEMBERS = 8;

export const STALE_MEMBER_CODES = [CODES.REBALANCE_IN_PROGRESS, CODES.UNKNOWN_MEMBER_ID, CODES.ILLEGAL_GENERATION];

/**
 * Membership of a consumer group, over kafkajs's group requests. Heartbeats run on their own timer and connection;
 * kafkajs's consumer sends them only between batches.
 */
export class GroupMember {
  readonly #cluster: Cluster;
  readonly #groupId: string;
  readonly #topics: readonly string[];
  readonly #sessionTimeout: number;
  #memberId = '';
  #peakMembers = ASSUMED_PEAK_MEMBERS;
  #owned: Subscription['owned'];
  #coordinator: Address | undefined;
  #heartbeats = childController();
  #current = childController();

  constructor(cluster: Cluster, groupId: string, topics: readonly string[], sessionTimeoutMs: number) {
    this.#cluster = cluster;
    this.#groupId = groupId;
    this.#topics = topics;
    this.#sessionTimeout = sessionTimeoutMs;
  }

  /** One attempt to join, or to join again. */
  async join(wantsSoleOwner: boolean): Promise<Assignment> {
    this.#endGeneration();
    const [cluster, groupId] = [this.#cluster, this.#groupId];
    const coordinator = await findCoordinator(cluster, 'group', groupId, groupId);
    this.#coordinator = coordinator;
    const { memberId, generationId, members } = await this.#joinGroup(coordinator, wantsSoleOwner);

    // Only the leader is told who the members are.
    const subscriptions = new Map(members.map((m) => [m.memberId, decodeSubscription(m.memberMetadata)]));
    const topics = [...new Set([...subscriptions.values()].flatMap((member) => member.topics))];
    if (topics.length > 0) await cluster.watch(topics);
    const partitions = cluster.partitionsOf(topics);
    const groupAssignment = [...assignPartitions(partitions, subscriptions)].map(([id, assigned]) => ({
      memberId: id,
      memberAssignment: encodeAssignment(assigned),
    }));
    const sync = kafkajsRequest('syncGroup', { groupId, generationId, memberId, groupAssignment });
    const synced = await cluster.connections.call(coordinator, 'group', sync, JOIN_TIMEOUT_MS);
    this.#check(synced.errorCode, `get partitions in the group ${groupId}`);

    const assigned = decodeAssignment(synced.memberAssignment);
    this.#peakMembers = assigned.group?.peakMembers ?? this.#peakMembers;
    const { length } = assigned.partitions;
    this.#owned = length > 0 ? { partitions: length, generation: generationId } : undefined;
    const assignment = this.#startGeneration(coordinator, { groupId, generation: generationId, memberId }, assigned);
    cluster.onRefresh(() => {
      if (cluster.partitionsOf(topics).length !== partitions.length) assignment.end();
    }, assignment.ended);
    return assignment;
  }

  /** Lets the others take over at once. If this fails, they do so after the session timeout. */
  async leave(): Promise<void> {
    this.#endGeneration();
    const { connections, closed } = this.#cluster;
    // A join can wait for a long time, and the broker would answer no later request on that connection.
    connections.interrupt('group');
    if (this.#memberId === '' || !this.#coordinator) return;
    const request = kafkajsRequest('leaveGroup', { groupId: this.#groupId, memberId: this.#memberId });
    const leaving = connections.call(this.#coordinator, 'group', request).catch(() => {});
    await Promise.race([leaving, pause(LEAVE_TIMEOUT_MS, closed)]);
  }

  async #joinGroup(coordinator: Address, wantsSoleOwner: boolean) {
    const groupId = this.#groupId;
    const metadata = encodeSubscription({
      topics: this.#topics,
      peakMembers: this.#peakMembers,
      wantsSoleOwner,
      owned: this.#owned,
    });
    const ask = async () => {
      const request = kafkajsRequest('joinGroup', {
        groupId,
        memberId: this.#memberId,
        sessionTimeout: this.#sessionTimeout,
        rebalanceTimeout: REBALANCE_TIMEOUT_MS,
        protocolType: 'consumer',
        groupProtocols: [{ name: PROTOCOL, metadata }],
      });
      const reply = await this.#cluster.connections.call(coordinator, 'group', request, JOIN_TIMEOUT_MS);
      if (reply.errorCode === 0 || reply.errorCode === CODES.MEMBER_ID_REQUIRED) this.#memberId = reply.memberId;
      return reply;
    };
    let joined = await ask();
    if (joined.errorCode === CODES.MEMBER_ID_REQUIRED) joined = await ask();
    this.#check(joined.errorCode, `join the group ${groupId}`);
    // In a group of the new protocol the broker shares out the partitions, so no member leads.
    if (joined.leaderId === '') {
      throw new ScorelineError(
        'SERVER_REFUSED',
        `A consumer with group.protocol=consumer is in the group ${groupId}, and would take records from the stream. Stop it (kafka-consumer-groups --describe --members names it), or choose another source.groupId.`,
      );
    }
    return joined;
  }

  #startGeneration(coordinator: Address, membership: Membership, assigned: MemberAssignment): Assignment {
    const { connections, closed } = this.#cluster;
    const { groupId, generation, memberId } = membership;
    const current = childController(closed);
    const heartbeat = kafkajsRequest('heartbeat', { groupId, groupGenerationId: generation, memberId });
    const assignment: Assignment = {
      ...membership,
      ...assigned,
      ended: current.signal,
      end: () => current.abort(),
      call: (request) => connections.call(coordinator, 'control', request),
      confirm: async () => {
        // Soon enough to find a new coordinator before the session ends there.
        const { errorCode } = await connections.call(coordinator, 'group', heartbeat, this.#sessionTimeout / 2);
        if (STALE_MEMBER_CODES.some((code) => code === errorCode)) current.abort();
        check(errorCode, `stay in the group ${groupId}`, { group: groupId });
      },
    };
    this.#current = current;
    this.#heartbeats = childController(closed);
    void this.#sendHeartbeats(assignment, this.#heartbeats.signal);
    this.#watchCoordinator(assignment, coordinator);
    return assignment;
  }

  #endGeneration(): void {
    this.#heartbeats.abort();
    this.#current.abort();
  }

  /** Goes on after the assignment has ended, so that the member stays alive while it finishes a commit. */
  async #sendHeartbeats(assignment: Assignment, signal: AbortSignal): Promise<void> {
    for (;;) {
      await pause(HEARTBEAT_MS, signal);
      if (signal.aborted) return;
      await assignment.confirm().catch(async (error: unknown) => {
        // Joining again meets the same refusal, and reports it.
        if (!isFault(error)) assignment.end();
        else if (!assignment.ended.aborted) await this.#cluster.refresh();
      });
    }
  }

  /** A deposed coordinator may go on answering heartbeats, so the other brokers are asked at every refresh. */
  #watchCoordinator(assignment: Assignment, coordinator: Address): void {
    const checkCoordinator = async (): Promise<void> => {
      const named = await findCoordinator(this.#cluster, 'group', this.#groupId, this.#groupId);
      if (showAddress(named) !== showAddress(coordinator)) assignment.end();
    };
    this.#cluster.onRefresh(() => void checkCoordinator().catch(() => {}), assignment.ended);
  }

  #check(code: number, action: string): void {
    if (code === CODES.UNKNOWN_MEMBER_ID) this.#memberId = '';
    check(code, action, { group: this.#groupId });
  }
}
