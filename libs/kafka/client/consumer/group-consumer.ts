import { counted, hasCode, messageOf, pause, ScorelineError, untilAborted } from '../../../core/index.ts';
import { isFault, KafkaFault } from '../../protocol/errors.ts';
import { offsetsByPartition, type Position, partitionName, type TopicPartition } from '../../protocol/partition.ts';
import type { PartitionBatch } from '../../protocol/requests/produce.ts';
import { listOffsets } from '../cluster/log-offsets.ts';
import { isSameTopic } from '../cluster/topology.ts';
import { partitionsWithUsedIds } from '../group/assignor.ts';
import { type Assignment, GroupMember } from '../group/member.ts';
import { commitOffsets, committedOffsets } from '../group/offsets.ts';
import { TransactionalProducer } from '../producer/transactions.ts';
import { awaitAll, Outage } from '../retry.ts';
import { childController } from '../signals.ts';
import { type Consumer, type ConsumerOptions, ConsumerSession } from './consumer.ts';

export interface GroupConsumerOptions extends ConsumerOptions {
  readonly groupId: string;
  readonly sessionTimeoutMs: number;
  readonly exactlyOnce: boolean;
  /** Asks that one member of the group reads every partition. */
  readonly soleOwner?: boolean;
  /** Resolves when the batch that is being written has committed, or has had long enough to commit. */
  awaitCommitInFlight(): Promise<void>;
  /** Called after a commit has failed, and awaited before the session ends. */
  onCommitFault(fault: unknown): Promise<void>;
}

/**
 * Reads the partitions that a consumer group assigns to this member, and keeps the position in the group's offsets.
 *
 * There is one way to recover, from a rebalance and from every failed commit alike: end the session, and start another
 * from the committed offsets. Nothing that was read or cached before is carried over.
 */
export class GroupConsumer implements Consumer {
  readonly #options: GroupConsumerOptions;
  readonly #member: GroupMember;
  readonly #closing: AbortController;
  /** Spans sessions, so that a commit that can never succeed stops the stream instead of rewinding for ever. */
  readonly #failedCommits: Outage;
  /** The names of the partitions for which the group has been seen to hold an offset. */
  readonly #hadOffset = new Set<string>();
  #current:
    | { session: ConsumerSession; assignment: Assignment; producer: TransactionalProducer | undefined }
    | undefined;
  /** The latest assignment, which may have no session yet. */
  #assignment: Assignment | undefined;
  #wantsSoleOwner: boolean;
  #rebalances = 0;
  #lastFault: KafkaFault | undefined;
  /** With `startingOffsets: latest`: the end offsets of each topic, until the group has an offset in that topic. */
  #uncommittedLatest: readonly Position[];

  constructor(options: GroupConsumerOptions) {
    const { cluster, groupId, topics, sessionTimeoutMs } = options;
    this.#options = options;
    this.#member = new GroupMember(cluster, groupId, topics, sessionTimeoutMs);
    this.#wantsSoleOwner = options.soleOwner ?? false;
    this.#uncommittedLatest = options.latestOffsets ?? [];
    this.#closing = childController(cluster.closed);
    this.#failedCommits = new Outage(cluster.logger);
    this.#run().catch((error: unknown) => {
      if (!this.#closing.signal.aborted) options.onError(error);
    });
  }

  get rebalances(): number {
    return this.#rebalances;
  }

  get session(): ConsumerSession | undefined {
    return this.#current?.session;
  }

  /** Whether another member is the sole owner of the partitions. */
  get standsBy(): boolean {
    const assignment = this.#current?.assignment;
    return assignment?.soleOwner === true && assignment.partitions.length === 0;
  }

  /** Joins the group again if the wish has changed, and resolves when the session of the earlier wish has ended. */
  async wantSoleOwner(wanted: boolean): Promise<void> {
    if (wanted !== this.#wantsSoleOwner) this.#assignment?.end();
    this.#wantsSoleOwner = wanted;
    if (this.#current?.assignment.ended.aborted) await untilAborted(this.#current.session.ended);
  }

  /** The group's offsets, whichever member committed them. A partition that has none is at its start. */
  async groupPositions(partitions: readonly TopicPartition[]): Promise<Position[]> {
    if (!this.#assignment) throw new KafkaFault('the group has not been joined');
    const { cluster } = this.#options;
    const committed = await committedOffsets(cluster, this.#assignment, partitions, false);
    return [...committed, ...(await listOffsets(cluster, lacking(committed, partitions), 'earliest'))];
  }

  async commit(positions: readonly Position[], recordBatches: readonly PartitionBatch[]): Promise<boolean> {
    if (!this.#current) return false;
    const { session, assignment, producer } = this.#current;
    const { cluster, onCommitFault } = this.#options;
    // A quota's wait is taken here. Inside the transaction it would count against its timeout.
    const throttledMs = recordBatches.length > 0 ? cluster.connections.throttledMs('produce') : 0;
    if (throttledMs > 0) await pause(throttledMs, session.ended);
    if (session.ended.aborted) return false;
    try {
      if (producer) await producer.commit(recordBatches, assignment, positions, session.ended);
      else await this.#commitWithoutTransaction(assignment, positions);
      this.#failedCommits.end();
      for (const at of positions) this.#hadOffset.add(partitionName(at));
      return true;
    } catch (error) {
      if (!isFault(error) && !hasCode(error, 'KAFKA_UNAVAILABLE')) throw error;
      cluster.logger.warn({}, `A commit failed, so the stream goes back to its committed offsets: ${messageOf(error)}`);
      this.#lastFault = new KafkaFault(messageOf(error));
      await onCommitFault(error);
      session.end();
      return false;
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#member.leave();
  }

  async #run(): Promise<void> {
    const { cluster } = this.#options;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const wanted = this.#wantsSoleOwner;
      const assignment = await cluster.retry(() => this.#member.join(wanted), { signal });
      this.#assignment = assignment;
      this.#rebalances++;
      if (wanted !== this.#wantsSoleOwner) continue;
      this.#accept(assignment);
      for (let first = true; !assignment.ended.aborted && !signal.aborted; first = false)
        await this.#runSession(assignment, first);
    }
  }

  #accept({ partitions, generation, soleOwner }: Assignment): void {
    const { cluster, groupId } = this.#options;
    // Joining again would meet the same leader, and keep the whole group rebalancing.
    if (this.#wantsSoleOwner && !soleOwner) {
      throw new ScorelineError(
        'UNSUPPORTED',
        `This stream's windows need one scorer to read every partition, but the group ${groupId} is led by a scorer of an earlier release, which shares them out. Stop or upgrade the earlier scorers first.`,
      );
    }
    if (soleOwner && partitions.length === 0) {
      cluster.logger.info({ generation }, `Standing by in the group ${groupId}: another scorer reads every partition`);
      return;
    }
    cluster.logger.info(
      { generation, partitions: partitions.map(partitionName).join(' ') },
      `Reading ${counted(partitions.length, 'partition')} in the group ${groupId}${soleOwner ? ', as sole owner' : ''}`,
    );
  }

  /** Runs one session to its end. */
  async #runSession(assignment: Assignment, first: boolean): Promise<void> {
    const { cluster, onAssigned, onRevoked, awaitCommitInFlight } = this.#options;
    const { ended } = assignment;
    const fault = this.#lastFault;
    this.#lastFault = undefined;
    if (fault) await this.#failedCommits.backOff(fault, ended);

    let attempts = first ? 0 : 1;
    let producer: TransactionalProducer | undefined;
    const start = await cluster
      .retry(
        async () => {
          // A member that has been replaced must not claim ids, which would fence its successor.
          if (attempts++ > 0) await assignment.confirm();
          producer ??= await this.#claimTransactionalIds(assignment, first);
          return { producer, positions: await this.#startingPositions(assignment) };
        },
        { signal: ended },
      )
      .catch((error: unknown) => {
        if (!isFault(error)) throw error;
      });
    if (!start || ended.aborted) return;

    const session = new ConsumerSession(this.#options, this.#closing.signal);
    this.#current = { session, assignment, producer: start.producer };
    session.start(start.positions);
    onAssigned(start.positions);
    const sessionOrAssignment = childController(ended);
    session.ended.addEventListener('abort', () => sessionOrAssignment.abort());
    await untilAborted(sessionOrAssignment.signal);
    // The coordinator still takes this generation's commit until the member joins again, so that work is not wasted.
    session.active = false;
    await awaitCommitInFlight();
    session.end();
    if (!this.#closing.signal.aborted) onRevoked(assignment.partitions);
  }

  /**
   * Each partition has a transactional id, and a member writes with the id of its first partition. Exactly once does
   * not rest on that, but on the generation in the offset commit. The point is that whichever id a dead member used,
   * some member now claims it, so that its open transaction ends at once and not at its timeout.
   */
  async #claimTransactionalIds(assignment: Assignment, all: boolean): Promise<TransactionalProducer | undefined> {
    const { cluster, groupId, exactlyOnce } = this.#options;
    if (!exactlyOnce) return undefined;
    const partitions = all ? partitionsWithUsedIds(assignment) : assignment.partitions.slice(0, 1);
    const ids = partitions.map((at) => `${groupId}:${partitionName(at)}`);
    const [producer] = await awaitAll(ids.map((id) => TransactionalProducer.claim(cluster, id, groupId)));
    return producer;
  }

  async #startingPositions(assignment: Assignment): Promise<Position[]> {
    const { cluster, exactlyOnce } = this.#options;
    if (assignment.partitions.length === 0) return [];
    await this.#commitLatest(assignment);
    const committed = await committedOffsets(cluster, assignment, assignment.partitions, exactlyOnce);
    const withoutOffset = lacking(committed, assignment.partitions);
    this.#reportLostOffsets(withoutOffset);
    for (const at of committed) this.#hadOffset.add(partitionName(at));
    return [...committed, ...(await listOffsets(cluster, withoutOffset, 'earliest'))];
  }

  /** Without topic ids, the only sign of a topic made again between two sessions is that its offsets have gone. */
  #reportLostOffsets(withoutOffset: readonly TopicPartition[]): void {
    const { cluster, onRecreated } = this.#options;
    const lost = withoutOffset.filter((at) => this.#hadOffset.delete(partitionName(at)));
    for (const topic of new Set(lost.map((at) => at.topic))) {
      if (cluster.topology.idOf(topic) === undefined) onRecreated(topic);
    }
  }

  /**
   * `latest` is resolved once for each topic, by the owner of its first partition, and committed before anything is
   * read. From then on a partition with no offset is a new one, and a restart cannot skip ahead to a later `latest`.
   */
  async #commitLatest(assignment: Assignment): Promise<void> {
    const { cluster, exactlyOnce } = this.#options;
    for (const topic of new Set(assignment.partitions.map((at) => at.topic))) {
      const id = cluster.topology.idOf(topic);
      const ends = this.#uncommittedLatest.filter(
        (at) => at.topic === topic && isSameTopic({ id: at.topicId }, { id }),
      );
      if (ends.length > 0 && (await committedOffsets(cluster, assignment, ends, exactlyOnce)).length === 0) {
        if (!assignment.partitions.some((at) => at.topic === topic && at.partition === 0))
          throw new KafkaFault(`the group has not yet settled where ${topic} starts`);
        await this.#commitWithoutTransaction(assignment, ends);
      }
      this.#uncommittedLatest = this.#uncommittedLatest.filter((at) => at.topic !== topic);
    }
  }

  /** A commit that failed may yet arrive, and move the offsets back. Only a new generation voids such a commit. */
  async #commitWithoutTransaction(assignment: Assignment, positions: readonly Position[]): Promise<void> {
    await commitOffsets(this.#options.cluster, assignment, positions).catch((error: unknown) => {
      assignment.end();
      throw error;
    });
  }
}

/** The partitions that have no position among `positions`. */
function lacking(positions: readonly Position[], partitions: readonly TopicPartition[]): TopicPartition[] {
  const known = offsetsByPartition(positions);
  return partitions.filter((at) => !known.has(partitionName(at)));
}
