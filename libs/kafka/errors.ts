import { ScorelineError } from '../core/index.ts';
import { stock } from './repairs/stock.ts';

/** The protocol's error codes that change what the client does. */
export const CODES = {
  offsetOutOfRange: 1,
  unknownTopic: 3,
  messageTooLarge: 10,
  coordinatorNotAvailable: 15,
  illegalGeneration: 22,
  unknownMember: 25,
  rebalancing: 27,
  topicNotAuthorized: 29,
  topicExists: 36,
  outOfOrderSequence: 45,
  duplicateSequence: 46,
  invalidEpoch: 47,
  invalidTransactionState: 48,
  invalidProducerMapping: 49,
  concurrentTransactions: 51,
  notAttempted: 55,
  unknownProducer: 59,
  memberIdRequired: 79,
  invalidRecord: 87,
  unstableOffsets: 88,
  producerFenced: 90,
  transactionAbortable: 120,
} as const;

/** Those that are newer than kafkajs's table, and that a client can meet. */
const NEWER_NAMES = new Map([
  [89, 'THROTTLING_QUOTA_EXCEEDED'],
  [90, 'PRODUCER_FENCED'],
  [100, 'UNKNOWN_TOPIC_ID'],
  [103, 'INCONSISTENT_TOPIC_ID'],
  [120, 'TRANSACTION_ABORTABLE'],
]);

/** What a request acts on, so that a refusal can name the missing ACL. */
export interface Subject {
  readonly topic?: string;
  /** What the user must be allowed to do to the topic. Read by default. */
  readonly operation?: 'Read' | 'Write';
  readonly group?: string;
}

const needs = (acl: string): string => `The user needs the ACL ${acl}.`;
const OFFSET_METADATA = "Raise the broker's offset.metadata.max.bytes to 100 or more.";

/** The codes that no retry can cure, with what to do. Every other code is waited out, up to a limit. */
const REFUSALS = new Map<number, string | ((subject: Subject) => string)>([
  [12, OFFSET_METADATA],
  [17, 'Choose another topic name.'],
  [18, "Raise the topic's segment.bytes above its max.message.bytes."],
  [21, 'The broker must take acks=all.'],
  [23, 'Another kind of consumer uses this group. Choose another stream name or source.groupId.'],
  [24, 'Choose another stream name or source.groupId.'],
  [26, "Set source.sessionTimeout between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms."],
  [28, 'Raise the max.message.bytes of __consumer_offsets, or share the partitions among more scorers.'],
  [29, ({ operation = 'Read', topic }) => needs(`${operation} on the topic ${topic}`)],
  [30, ({ group }) => needs(`Read on the group ${group}`)],
  [31, needs('IdempotentWrite on the cluster, or from Kafka 2.8 only Write on the output topic')],
  [32, "This machine's clock is too far from the broker's."],
  [34, 'The listener wants a login: set SCORELINE_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD.'],
  [35, 'Scoreline needs Kafka 2.5 or later, and an inter.broker.protocol.version to match.'],
  [42, "The broker's log says what it found wrong."],
  [43, 'The topic must use the message format of Kafka 0.11 or later.'],
  [44, "A policy of the cluster forbids it. The broker's log says which."],
  [50, "Raise the broker's transaction.max.timeout.ms to 30 seconds or more."],
  [53, ({ group }) => needs(`Write on the transactional ids with the prefix "${group}:"`)],
  [76, 'Choose another compression.'],
  [81, "The group is at the broker's group.max.size."],
  [87, "The broker's log says which record it refused."],
]);

/** What may be behind a fault that does not pass. */
const HINTS = new Map([
  [3, 'Has the topic been deleted?'],
  [19, 'Fewer replicas are in sync than min.insync.replicas asks for.'],
  [88, 'A transaction of another scorer is still open. Kafka ends it after 30 s.'],
  [100, 'Has the topic been deleted?'],
]);

/** A failure that may pass: a lost connection, a leader that has moved, a group that is rebalancing. */
export class KafkaFault extends Error {
  override readonly name = 'KafkaFault';
  /** The protocol's error code, if a broker gave one. */
  readonly code: number | undefined;

  constructor(message: string, code?: number) {
    super(message);
    this.code = code;
  }
}

/** With codes, only a fault that has one of them. */
export function isFault(error: unknown, ...codes: number[]): error is KafkaFault {
  return error instanceof KafkaFault && (codes.length === 0 || codes.includes(error.code ?? 0));
}

export function codeName(code: number): string {
  const { errorCodes } = stock<{ errorCodes: { code: number; type: string }[] }>('protocol/error');
  return NEWER_NAMES.get(code) ?? errorCodes.find((known) => known.code === code)?.type ?? `error ${code}`;
}

/** Throws for any code but 0. `action` is worded to follow "to": "read passengers:3". */
export function check(code: number, action: string, subject: Subject = {}): void {
  if (code === 0) return;
  const failed = `${action} (${codeName(code)})`;
  const refusal = REFUSALS.get(code);
  if (refusal) {
    const advice = typeof refusal === 'string' ? refusal : refusal(subject);
    throw new ScorelineError('SERVER_REFUSED', `Kafka refused to ${failed}. ${advice}`);
  }
  throw new KafkaFault(`could not ${failed}${HINTS.has(code) ? `. ${HINTS.get(code)}` : ''}`, code);
}

/** Checks the parts of one reply. A refusal comes first, since the other partitions often fail only because of it. */
export function checkAll(parts: readonly { code: number; topic?: string }[], action: string, subject: Subject): void {
  const failed = parts.filter(({ code }) => code !== 0);
  const worst =
    failed.find(({ code }) => REFUSALS.has(code)) ??
    failed.find(({ code }) => code !== CODES.notAttempted) ??
    failed[0];
  if (worst) check(worst.code, action, { ...subject, topic: worst.topic });
}
