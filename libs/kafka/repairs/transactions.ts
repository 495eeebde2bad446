import { pause } from '../../core/index.ts';
import type { Cluster, Coordinated } from '../client/cluster.ts';
import { together } from '../client/retry.ts';
import { CODES, check, checkAll, isFault } from '../errors.ts';
import { byTopic, type Position } from '../partition.ts';
import { Producer } from './producer.ts';
import { type Membership, type Parcel, type ProducerIdentity, txnOffsetCommitRequest } from './requests.ts';
import { stockRequest } from './stock-requests.ts';

/** How long a dead scorer's transaction can hold up readers, if no other scorer takes its partitions and ends it. */
const TRANSACTION_TIMEOUT_MS = 30_000;
/** How long one step may be retried. After that, starting again from the committed offsets is the surer way. */
const STEP_PATIENCE_MS = 10_000;
const ABORT_TIMEOUT_MS = 1000;

/**
 * Commits records and offsets together, in four round trips; kafkajs takes nine.
 *
 * Only two things are ever sent again: a request that the coordinator turned away because it was still finishing the
 * last transaction, and a record batch, which the broker knows by its sequence number. After any other failure the
 * outcome is unknown, and this object must be discarded. Retrying EndTxn would be the obvious alternative, but a
 * delayed first copy could then commit half of the next transaction. Claiming the id again raises its epoch, which
 * settles the old transaction and voids whatever is still in flight, and the committed offsets then say how it ended.
 */
export class Transactor {
  readonly #cluster: Cluster;
  readonly #coordinated: Coordinated;
  readonly #identity: ProducerIdentity;
  readonly #producer: Producer;

  private constructor(cluster: Cluster, coordinated: Coordinated, identity: ProducerIdentity) {
    this.#cluster = cluster;
    this.#coordinated = coordinated;
    this.#identity = identity;
    this.#producer = new Producer(cluster, identity);
  }

  /** Takes a transactional id. Its last holder is fenced, and the transaction that it left open is ended. */
  static async claim(cluster: Cluster, transactionalId: string): Promise<Transactor> {
    const coordinated: Coordinated = { kind: 'transaction', id: transactionalId };
    const request = stockRequest('initProducerId', { transactionalId, transactionTimeout: TRANSACTION_TIMEOUT_MS });
    const { producerId, producerEpoch } = await whenFree(() =>
      cluster.withCoordinator(coordinated, 'control', async (call) => {
        const reply = await call(request);
        check(reply.errorCode, `claim the transactional id ${transactionalId}`);
        return reply;
      }),
    );
    return new Transactor(cluster, coordinated, { transactionalId, producerId: Number(producerId), producerEpoch });
  }

  async commit(
    parcels: readonly Parcel[],
    member: Membership,
    positions: readonly Position[],
    signal: AbortSignal,
  ): Promise<void> {
    try {
      await whenFree(() => this.#begin(parcels, member.groupId));
      // In turn, not together. A broker checks each write with the coordinator, and when two checks of one transaction
      // are waiting it takes the second for a retry and fails the first.
      await this.#producer.send(parcels, { patienceMs: STEP_PATIENCE_MS, signal });
      await this.#sendOffsets(member, positions);
      await this.#end('commit');
    } catch (error) {
      // Only a courtesy to readers, who would otherwise wait for the next claim or the timeout.
      await this.#end('abort', ABORT_TIMEOUT_MS).catch(() => {});
      throw error;
    }
  }

  /** Both requests go out together on one connection, where the coordinator takes them in turn. */
  #begin(parcels: readonly Parcel[], groupId: string): Promise<unknown> {
    const topics = byTopic(parcels).map(({ topic, partitions }) => ({
      topic,
      partitions: [...new Set(partitions.map(({ partition }) => partition))],
    }));
    return this.#cluster.withCoordinator(this.#coordinated, 'control', (call) => {
      const addPartitions = async (): Promise<void> => {
        if (topics.length === 0) return;
        const { errors } = await call(stockRequest('addPartitionsToTxn', { ...this.#identity, topics }));
        const codes = errors.flatMap(({ partitionErrors }) => partitionErrors.map(({ errorCode }) => errorCode));
        checkAll(codes, `write to ${topics.map(({ topic }) => topic).join(' and ')} in a transaction`);
      };
      const addOffsets = async (): Promise<void> => {
        const { errorCode } = await call(stockRequest('addOffsetsToTxn', { ...this.#identity, groupId }));
        check(errorCode, `add the group ${groupId} to a transaction`);
      };
      return together([addPartitions(), addOffsets()]);
    });
  }

  /** The group's coordinator refuses this from a member whose generation has passed, and so fences a zombie. */
  #sendOffsets(member: Membership, positions: readonly Position[]): Promise<void> {
    return this.#cluster.withCoordinator({ kind: 'group', id: member.groupId }, 'control', async (call) => {
      const replies = await call(txnOffsetCommitRequest(this.#identity, member, positions));
      const codes = replies.map(({ code }) => code);
      checkAll(codes, `commit the offsets of the group ${member.groupId}`);
    });
  }

  #end(outcome: 'commit' | 'abort', timeoutMs?: number): Promise<void> {
    return this.#cluster.withCoordinator(this.#coordinated, 'control', async (call) => {
      const request = stockRequest('endTxn', { ...this.#identity, transactionResult: outcome === 'commit' });
      check((await call(request, timeoutMs)).errorCode, `${outcome} a transaction`);
    });
  }
}

/** A coordinator needs a few milliseconds to write the last transaction's markers. kafkajs waits 300 for that. */
async function whenFree<T>(action: () => Promise<T>): Promise<T> {
  const start = performance.now();
  for (;;) {
    try {
      return await action();
    } catch (error) {
      const waited = performance.now() - start;
      if (!isFault(error, CODES.concurrentTransactions) || waited > STEP_PATIENCE_MS) throw error;
      await pause(Math.min(100, 1 + waited / 8));
    }
  }
}
