import { hasCode, pause } from '../../../core/index.ts';
import { kafkajsRequest } from '../../kafkajs/requests.ts';
import { CODES } from '../../protocol/error-codes.ts';
import { check, checkAll, isFault } from '../../protocol/errors.ts';
import { byTopic, type Position } from '../../protocol/partition.ts';
import { txnOffsetCommitRequest } from '../../protocol/requests/group-offsets.ts';
import type { PartitionBatch, ProducerIdentity } from '../../protocol/requests/produce.ts';
import type { Request } from '../../protocol/wire.ts';
import type { Address } from '../../settings.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { findCoordinator } from '../cluster/coordinator.ts';
import { type Assignment, STALE_MEMBER_CODES } from '../group/member.ts';
import { groupOffsets } from '../group/offsets.ts';
import { awaitAll } from '../retry.ts';
import { Producer } from './producer.ts';

/** How long a dead scorer's transaction can hold up readers, if no other scorer takes its partitions and ends it. */
const TRANSACTION_TIMEOUT_MS = 30_000;
/** How long one step may be retried. After that, starting again from the committed offsets is the surer way. */
const STEP_TIMEOUT_MS = 10_000;
const ABORT_TIMEOUT_MS = 1000;

/**
 * Commits records and offsets together, in four round trips; kafkajs takes nine.
 *
 * Only two things are ever sent again: a request that the coordinator turned away because it was still finishing the
 * last transaction, and a record batch, which the broker knows by its sequence number. After any other failure the
 * outcome is unknown, and this object must be discarded. Retrying EndTxn would be the obvious alternative, but a
 * delayed first copy could then commit half of the next transaction. Claiming the id again raises its epoch, which
 * settles the old transaction and voids whatever is still in flight, and the committed offsets then say how it ended.
 *
 * Nor is a transaction aborted while any of its requests is unanswered. An abort keeps the epoch, and the claim that
 * follows finds nothing open and tells the partitions nothing. A broker before Kafka 3.6 then takes a late Produce,
 * and the next transaction commits it.
 */
export class TransactionalProducer {
  readonly #cluster: Cluster;
  readonly #coordinator: Address;
  readonly #identity: ProducerIdentity;
  readonly #producer: Producer;

  private constructor(cluster: Cluster, coordinator: Address, identity: ProducerIdentity) {
    this.#cluster = cluster;
    this.#coordinator = coordinator;
    this.#identity = identity;
    this.#producer = new Producer(cluster, identity);
  }

  /**
   * Takes one of a group's transactional ids. Its last holder is fenced, and the transaction that it left open is
   * ended.
   */
  static async claim(cluster: Cluster, transactionalId: string, group: string): Promise<TransactionalProducer> {
    const coordinator = await findCoordinator(cluster, 'transaction', transactionalId, group);
    const request = kafkajsRequest('initProducerId', { transactionalId, transactionTimeout: TRANSACTION_TIMEOUT_MS });
    const { producerId, producerEpoch } = await retryConcurrentTransactions(async () => {
      const reply = await cluster.connections.call(coordinator, 'control', request);
      check(reply.errorCode, `claim the transactional id ${transactionalId}`, { group });
      return reply;
    });
    return new TransactionalProducer(cluster, coordinator, {
      transactionalId,
      producerId: Number(producerId),
      producerEpoch,
    });
  }

  async commit(
    recordBatches: readonly PartitionBatch[],
    member: Assignment,
    positions: readonly Position[],
    signal: AbortSignal,
  ): Promise<void> {
    await retryConcurrentTransactions(() => this.#begin(recordBatches, member.groupId));
    // In turn, not together. A broker checks each write with the coordinator, and when two checks of one transaction
    // are waiting it takes the second for a retry and fails the first.
    await this.#producer.send(recordBatches, { timeoutMs: STEP_TIMEOUT_MS, signal });
    try {
      await this.#sendOffsets(member, positions);
    } catch (error) {
      // A member that is replaced or stops claims no id again, so readers would wait for its transaction to time out.
      const refused = isFault(error, ...STALE_MEMBER_CODES) || hasCode(error, 'SERVER_REFUSED');
      if (refused) await this.#end('abort', member.groupId, ABORT_TIMEOUT_MS).catch(() => {});
      throw error;
    }
    await this.#end('commit', member.groupId);
  }

  /** Both requests go out together on one connection, where the coordinator takes them in turn. */
  #begin(recordBatches: readonly PartitionBatch[], group: string): Promise<unknown> {
    const topics = byTopic(recordBatches).map(({ topic, partitions }) => ({
      topic,
      partitions: [...new Set(partitions.map(({ partition }) => partition))],
    }));
    const addPartitions = async (): Promise<void> => {
      if (topics.length === 0) return;
      const { errors } = await this.#call(kafkajsRequest('addPartitionsToTxn', { ...this.#identity, topics }));
      const parts = errors.flatMap(({ topic, partitionErrors }) =>
        partitionErrors.map(({ errorCode }) => ({ topic, code: errorCode })),
      );
      const action = `write to ${topics.map(({ topic }) => topic).join(' and ')} in a transaction`;
      checkAll(parts, action, { operation: 'Write', group });
    };
    const addOffsets = async (): Promise<void> => {
      const { errorCode } = await this.#call(kafkajsRequest('addOffsetsToTxn', { ...this.#identity, groupId: group }));
      check(errorCode, `add the group ${group} to a transaction`, { group });
    };
    return awaitAll([addPartitions(), addOffsets()]);
  }

  /** The group's coordinator refuses this from a member whose generation has passed, and so fences a zombie. */
  async #sendOffsets(member: Assignment, positions: readonly Position[]): Promise<void> {
    const { groupId: group } = member;
    const request = txnOffsetCommitRequest(this.#identity, member, groupOffsets(this.#cluster, positions));
    checkAll(await member.call(request), `commit the offsets of the group ${group}`, { group });
  }

  async #end(outcome: 'commit' | 'abort', group: string, timeoutMs?: number): Promise<void> {
    const request = kafkajsRequest('endTxn', { ...this.#identity, transactionResult: outcome === 'commit' });
    check((await this.#call(request, timeoutMs)).errorCode, `${outcome} a transaction`, { group });
  }

  #call<Reply>(request: Request<Reply>, timeoutMs?: number): Promise<Reply> {
    return this.#cluster.connections.call(this.#coordinator, 'control', request, timeoutMs);
  }
}

/** A coordinator needs a few milliseconds to write the last transaction's markers. kafkajs waits 300 for that. */
async function retryConcurrentTransactions<T>(action: () => Promise<T>): Promise<T> {
  const start = performance.now();
  for (;;) {
    try {
      return await action();
    } catch (error) {
      const waited = performance.now() - start;
      if (!isFault(error, CODES.CONCURRENT_TRANSACTIONS) || waited > STEP_TIMEOUT_MS) throw error;
      await pause(Math.min(100, 1 + waited / 8));
    }
  }
}
