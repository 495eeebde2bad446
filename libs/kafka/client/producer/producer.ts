import { groupBy } from '../../../core/index.ts';
import { kafkajsRequest } from '../../kafkajs/requests.ts';
import { CODES } from '../../protocol/error-codes.ts';
import { check, isFault, KafkaFault } from '../../protocol/errors.ts';
import { partitionName } from '../../protocol/partition.ts';
import { HEADER } from '../../protocol/records/batch-format.ts';
import { setProducerState } from '../../protocol/records/write-records.ts';
import {
  type PartitionBatch,
  type ProducedPartition,
  type ProducerIdentity,
  produceRequest,
} from '../../protocol/requests/produce.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { awaitAll, type RetryOptions } from '../retry.ts';

const REPLICATION_TIMEOUT_MS = 10_000;
const MAX_REQUEST_BYTES = 16 * 2 ** 20;

/** After one of these, sending the same batch again cannot succeed. */
const FINAL_CODES = [
  CODES.OUT_OF_ORDER_SEQUENCE_NUMBER,
  CODES.INVALID_PRODUCER_EPOCH,
  CODES.INVALID_TXN_STATE,
  CODES.INVALID_PRODUCER_ID_MAPPING,
  CODES.UNKNOWN_PRODUCER_ID,
  CODES.PRODUCER_FENCED,
  CODES.TRANSACTION_ABORTABLE,
];

/** A broker's refusal of a batch that breaks a rule of its topic: it is too large, or has a record with no key. */
export class BatchRefused extends KafkaFault {
  readonly topic: string;
  readonly bytes: number;
  readonly records: number;

  constructor({ topic, batch }: PartitionBatch, code: number) {
    const reason = code === CODES.MESSAGE_TOO_LARGE ? 'is larger than it allows' : 'has a record with no key';
    super(`${topic} refused a batch that ${reason}`, code);
    this.topic = topic;
    this.bytes = batch.length;
    this.records = batch.readInt32BE(HEADER.count);
  }
}

/**
 * An idempotent producer. A batch gets its partition and sequence number once, and a retry sends the same bytes, so the
 * broker can discard a duplicate. kafkajs partitions and numbers again on each retry, and so can lose or repeat
 * records.
 *
 * After `send` has thrown, it is unknown which sequence numbers the broker expects, and the producer must be discarded.
 */
export class Producer {
  readonly #identity: ProducerIdentity;
  readonly #cluster: Cluster;
  readonly #sequences = new Map<string, number>();

  constructor(cluster: Cluster, identity: ProducerIdentity) {
    this.#cluster = cluster;
    this.#identity = identity;
  }

  static async idempotent(cluster: Cluster): Promise<Producer> {
    const reply = await cluster.callAny(
      kafkajsRequest('initProducerId', { transactionalId: null, transactionTimeout: 0 }),
    );
    check(reply.errorCode, 'start a producer');
    const { producerId, producerEpoch } = reply;
    return new Producer(cluster, { transactionalId: null, producerId: Number(producerId), producerEpoch });
  }

  /** Resolves once every in-sync replica has every batch. A partition's batches are written in the order given. */
  async send(recordBatches: readonly PartitionBatch[], retryOptions: Partial<RetryOptions>): Promise<void> {
    const queues = groupBy(recordBatches, partitionName);
    for (const [name, queue] of queues) {
      const first = this.#sequences.get(name) ?? 0;
      this.#sequences.set(
        name,
        queue.reduce((sequence, { batch }) => setProducerState(batch, this.#identity, sequence), first),
      );
    }

    const refusal = await this.#cluster.retry(async () => {
      try {
        const byLeader = groupBy(unsent(queues.values()), ([next]) => this.#cluster.leaderOf(next));
        await awaitAll([...byLeader].map(([leader, ofLeader]) => this.#drain(leader, ofLeader)));
        return undefined;
      } catch (error) {
        if (error instanceof BatchRefused || isFault(error, ...FINAL_CODES)) return error;
        await this.#cluster.refresh();
        throw error;
      }
    }, retryOptions);
    if (refusal) throw refusal;
  }

  /** Sends one leader's batches, and removes each from its queue when it is acknowledged. */
  async #drain(leader: number, queues: readonly PartitionBatch[][]): Promise<void> {
    for (let left = unsent(queues); left.length > 0; left = unsent(left)) {
      const round = new Map<string, PartitionBatch[]>();
      let bytes = 0;
      for (const queue of left) {
        if (bytes < MAX_REQUEST_BYTES) round.set(partitionName(queue[0]), queue);
        bytes += queue[0].batch.length;
      }
      const heads = [...round.values()].map(([next]) => next);
      const request = produceRequest(this.#identity.transactionalId, heads, REPLICATION_TIMEOUT_MS);
      const replies = await this.#cluster.callLeader(leader, heads[0], 'produce', request);

      if (replies.length < heads.length) throw new KafkaFault('a broker left a partition out of its reply to Produce');

      const failed = replies.filter(({ code }) => code !== 0 && code !== CODES.DUPLICATE_SEQUENCE_NUMBER);
      for (const reply of replies) if (!failed.includes(reply)) round.get(partitionName(reply))?.shift();
      for (const reply of failed) this.#fail(reply, round.get(partitionName(reply))?.[0]);
    }
  }

  #fail({ code, reason, ...at }: ProducedPartition, sent: PartitionBatch | undefined): void {
    // Older versions of the request give no reason, and there a key is all that a valid batch can lack.
    const lacksKey = code === CODES.INVALID_RECORD && (reason === '' || /without key/.test(reason));
    if (sent && (lacksKey || code === CODES.MESSAGE_TOO_LARGE)) throw new BatchRefused(sent, code);
    const group = this.#identity.transactionalId?.replace(/:[^:]+:\d+$/, '');
    const action = `write to ${partitionName(at)}${reason && code === CODES.INVALID_RECORD ? `: ${reason}` : ''}`;
    check(code, action, { topic: at.topic, operation: 'Write', group });
  }
}

function unsent(queues: Iterable<PartitionBatch[]>): PartitionBatch[][] {
  return [...queues].filter((queue) => queue.length > 0);
}
