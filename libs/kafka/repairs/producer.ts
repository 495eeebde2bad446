import type { Cluster } from '../client/cluster.ts';
import { type Patience, together } from '../client/retry.ts';
import { CODES, check, isFault, KafkaFault } from '../errors.ts';
import { groupBy, originOf } from '../partition.ts';
import { type Parcel, type ProducerIdentity, produceRequest } from './requests.ts';
import { stockRequest } from './stock-requests.ts';
import { seal } from './write-records.ts';

const REPLICATION_TIMEOUT_MS = 10_000;
const MAX_REQUEST_BYTES = 16 * 2 ** 20;

/** After one of these, sending the same batch again cannot succeed. */
const FINAL_CODES: number[] = [
  CODES.messageTooLarge,
  CODES.outOfOrderSequence,
  CODES.invalidEpoch,
  CODES.invalidTransactionState,
  CODES.invalidProducerMapping,
  CODES.unknownProducer,
];

/** A broker's refusal of a batch for its size, which names the topic whose limit was misjudged. */
export class BatchTooLarge extends KafkaFault {
  readonly topic: string;

  constructor(topic: string) {
    super(`a batch is larger than ${topic} allows`, CODES.messageTooLarge);
    this.topic = topic;
  }
}

/**
 * An idempotent producer. A batch gets its partition and sequence number once, and a retry sends the same bytes, so the
 * broker knows a repeat. kafkajs partitions and numbers again on each retry, and so can lose or repeat records.
 *
 * After `send` has thrown, the broker's idea of the sequence numbers is unknown, and the producer must be discarded.
 */
export class Producer {
  readonly identity: ProducerIdentity;
  readonly #cluster: Cluster;
  readonly #sequences = new Map<string, number>();

  constructor(cluster: Cluster, identity: ProducerIdentity) {
    this.#cluster = cluster;
    this.identity = identity;
  }

  static async withoutTransactions(cluster: Cluster): Promise<Producer> {
    const reply = await cluster.callAny(
      stockRequest('initProducerId', { transactionalId: null, transactionTimeout: 0 }),
    );
    check(reply.errorCode, 'start a producer');
    const { producerId, producerEpoch } = reply;
    return new Producer(cluster, { transactionalId: null, producerId: Number(producerId), producerEpoch });
  }

  /** Resolves once every in-sync replica has every batch. A partition's batches are written in the order given. */
  async send(parcels: readonly Parcel[], patience: Partial<Patience>): Promise<void> {
    const queues = groupBy(parcels, originOf);
    for (const [origin, queue] of queues) {
      const first = this.#sequences.get(origin) ?? 0;
      this.#sequences.set(
        origin,
        queue.reduce((sequence, { batch }) => seal(batch, this.identity, sequence), first),
      );
    }

    const refusal = await this.#cluster.persist(async () => {
      try {
        const byLeader = groupBy(unsent(queues.values()), ([next]) => this.#cluster.leaderOf(next));
        await together([...byLeader].map(([leader, led]) => this.#drain(leader, led)));
        return undefined;
      } catch (error) {
        if (isFault(error) && FINAL_CODES.includes(error.code ?? 0)) return error;
        await this.#cluster.refreshIfPossible();
        throw error;
      }
    }, patience);
    if (refusal) throw refusal;
  }

  /** Sends one leader's batches, and removes each from its queue when it is acknowledged. */
  async #drain(leader: number, queues: readonly Parcel[][]): Promise<void> {
    for (let left = unsent(queues); left.length > 0; left = unsent(left)) {
      const round = new Map<string, Parcel[]>();
      let bytes = 0;
      for (const queue of left) {
        if (bytes < MAX_REQUEST_BYTES) round.set(originOf(queue[0]), queue);
        bytes += queue[0].batch.length;
      }
      const heads = [...round.values()].map(([next]) => next);
      const request = produceRequest(this.identity.transactionalId, heads, REPLICATION_TIMEOUT_MS);
      const replies = await this.#cluster.callLeader(leader, heads[0], 'produce', request);

      const failed = replies.filter(({ code }) => code !== 0 && code !== CODES.duplicateSequence);
      for (const reply of replies) if (!failed.includes(reply)) round.get(originOf(reply))?.shift();
      for (const reply of failed) {
        if (reply.code === CODES.messageTooLarge) throw new BatchTooLarge(reply.topic);
        check(reply.code, `write to ${originOf(reply)}`);
      }
    }
  }
}

function unsent(queues: Iterable<Parcel[]>): Parcel[][] {
  return [...queues].filter((queue) => queue.length > 0);
}
