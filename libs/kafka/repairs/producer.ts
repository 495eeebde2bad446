import type { Cluster } from '../client/cluster.ts';
import { type Patience, together } from '../client/retry.ts';
import { CODES, check, isFault, KafkaFault } from '../errors.ts';
import { groupBy, originOf } from '../partition.ts';
import { HEADER } from './batch-format.ts';
import { type Parcel, type ProducedPartition, type ProducerIdentity, produceRequest } from './requests/produce.ts';
import { stockRequest } from './stock-requests.ts';
import { seal } from './write-records.ts';

const REPLICATION_TIMEOUT_MS = 10_000;
const MAX_REQUEST_BYTES = 16 * 2 ** 20;

/** After one of these, sending the same batch again cannot succeed. */
const FINAL_CODES = [
  CODES.outOfOrderSequence,
  CODES.invalidEpoch,
  CODES.invalidTransactionState,
  CODES.invalidProducerMapping,
  CODES.unknownProducer,
  CODES.producerFenced,
  CODES.transactionAbortable,
];

/** A broker's refusal of a batch that breaks a rule of its topic: it is too large, or has a record with no key. */
export class BatchRefused extends KafkaFault {
  readonly topic: string;
  readonly bytes: number;
  readonly records: number;

  constructor({ topic, batch }: Parcel, code: number) {
    const reason = code === CODES.messageTooLarge ? 'is larger than it allows' : 'has a record with no key';
    super(`${topic} refused a batch that ${reason}`, code);
    this.topic = topic;
    this.bytes = batch.length;
    this.records = batch.readInt32BE(HEADER.count);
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
        if (error instanceof BatchRefused || isFault(error, ...FINAL_CODES)) return error;
        await this.#cluster.refresh();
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

      if (replies.length < heads.length) throw new KafkaFault('a broker left a partition out of its reply to Produce');

      const failed = replies.filter(({ code }) => code !== 0 && code !== CODES.duplicateSequence);
      for (const reply of replies) if (!failed.includes(reply)) round.get(originOf(reply))?.shift();
      for (const reply of failed) this.#fail(reply, round.get(originOf(reply))?.[0]);
    }
  }

  #fail({ code, reason, ...at }: ProducedPartition, parcel: Parcel | undefined): void {
    // Older versions of the request give no reason, and there a key is all that a valid batch can lack.
    const lacksKey = code === CODES.invalidRecord && (reason === '' || /without key/.test(reason));
    if (parcel && (lacksKey || code === CODES.messageTooLarge)) throw new BatchRefused(parcel, code);
    const group = this.identity.transactionalId?.replace(/:[^:]+:\d+$/, '');
    const action = `write to ${originOf(at)}${reason && code === CODES.invalidRecord ? `: ${reason}` : ''}`;
    check(code, action, { topic: at.topic, operation: 'Write', group });
  }
}

function unsent(queues: Iterable<Parcel[]>): Parcel[][] {
  return [...queues].filter((queue) => queue.length > 0);
}
