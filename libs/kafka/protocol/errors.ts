import { ScorelineError } from '../../core/index.ts';
import { CODES, codeName } from './error-codes.ts';

/** What a request acts on, so that a refusal can name the missing ACL. */
export interface Subject {
  readonly topic?: string;
  /** What the user must be allowed to do to the topic. Read by default. */
  readonly operation?: 'Read' | 'Write';
  readonly group?: string;
}

const needs = (acl: string): string => `The user needs the ACL ${acl}.`;
const OFFSET_METADATA = "Raise the broker's offset.metadata.max.bytes to 100 or more.";

/** The codes that no retry can cure, with what to do. Every other code is retried, up to a time limit. */
const REFUSALS = new Map<number, string | ((subject: Subject) => string)>([
  [CODES.OFFSET_METADATA_TOO_LARGE, OFFSET_METADATA],
  [CODES.INVALID_TOPIC_EXCEPTION, 'Choose another topic name.'],
  [CODES.RECORD_LIST_TOO_LARGE, "Raise the topic's segment.bytes above its max.message.bytes."],
  [CODES.INVALID_REQUIRED_ACKS, 'The broker must take acks=all.'],
  [
    CODES.INCONSISTENT_GROUP_PROTOCOL,
    'Another kind of consumer uses this group. Choose another stream name or source.groupId.',
  ],
  [CODES.INVALID_GROUP_ID, 'Choose another stream name or source.groupId.'],
  [
    CODES.INVALID_SESSION_TIMEOUT,
    "Set source.sessionTimeout between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms.",
  ],
  [
    CODES.INVALID_COMMIT_OFFSET_SIZE,
    'Raise the max.message.bytes of __consumer_offsets, or share the partitions among more scorers.',
  ],
  [CODES.TOPIC_AUTHORIZATION_FAILED, ({ operation = 'Read', topic }) => needs(`${operation} on the topic ${topic}`)],
  [CODES.GROUP_AUTHORIZATION_FAILED, ({ group }) => needs(`Read on the group ${group}`)],
  [
    CODES.CLUSTER_AUTHORIZATION_FAILED,
    needs('IdempotentWrite on the cluster, or from Kafka 2.8 only Write on the output topic'),
  ],
  [CODES.INVALID_TIMESTAMP, "This machine's clock is too far from the broker's."],
  [
    CODES.ILLEGAL_SASL_STATE,
    "The listener wants a login: set SCORELINE_KAFKA_SASL_MECHANISM, and that mechanism's credentials.",
  ],
  [CODES.UNSUPPORTED_VERSION, 'Scoreline needs Kafka 2.5 or later, and an inter.broker.protocol.version to match.'],
  [CODES.INVALID_REQUEST, "The broker's log says what it found wrong."],
  [CODES.UNSUPPORTED_FOR_MESSAGE_FORMAT, 'The topic must use the message format of Kafka 0.11 or later.'],
  [CODES.POLICY_VIOLATION, "A policy of the cluster forbids it. The broker's log says which."],
  [CODES.INVALID_TRANSACTION_TIMEOUT, "Raise the broker's transaction.max.timeout.ms to 30 seconds or more."],
  [
    CODES.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    ({ group }) => needs(`Write on the transactional ids with the prefix "${group}:"`),
  ],
  [CODES.UNSUPPORTED_COMPRESSION_TYPE, 'Choose another compression.'],
  [CODES.GROUP_MAX_SIZE_REACHED, "The group is at the broker's group.max.size."],
  [CODES.INVALID_RECORD, "The broker's log says which record it refused."],
]);

/** Likely causes, for a fault that retries do not cure. */
const HINTS = new Map<number, string>([
  [CODES.UNKNOWN_TOPIC_OR_PARTITION, 'Has the topic been deleted?'],
  [CODES.NOT_ENOUGH_REPLICAS, 'Fewer replicas are in sync than min.insync.replicas asks for.'],
  [CODES.UNSTABLE_OFFSET_COMMIT, 'A transaction of another scorer is still open. Kafka ends it after 30 s.'],
  [CODES.UNKNOWN_TOPIC_ID, 'Has the topic been deleted?'],
]);

/** A retriable failure: a lost connection, a leader that has moved, a group that is rebalancing. */
export class KafkaFault extends Error {
  override readonly name = 'KafkaFault';
  /** The protocol's error code, if a broker gave one. */
  readonly code: number | undefined;

  constructor(message: string, code?: number) {
    super(message);
    this.code = code;
  }
}

/** A login had to wait, because its token could not be had. The broker itself may be well. */
export class NoToken extends KafkaFault {}

/**
 * A broker refused a token, so the request was not sent. A new connection may succeed: the token may have been revoked,
 * its signing key replaced, or its principal be another than the one that the connection began with.
 */
export class TokenRefused extends ScorelineError {
  constructor(message: string) {
    super('SERVER_REFUSED', message);
  }
}

/** Whether the error is a `KafkaFault` and, if codes are given, has one of them. */
export function isFault(error: unknown, ...codes: number[]): error is KafkaFault {
  return error instanceof KafkaFault && (codes.length === 0 || codes.includes(error.code ?? 0));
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

/**
 * Checks the parts of one reply. A refusal is thrown in preference to a fault, since the other partitions often fail
 * only because of it.
 */
export function checkAll(parts: readonly { code: number; topic?: string }[], action: string, subject: Subject): void {
  const failed = parts.filter(({ code }) => code !== 0);
  const worst =
    failed.find(({ code }) => REFUSALS.has(code)) ??
    failed.find(({ code }) => code !== CODES.OPERATION_NOT_ATTEMPTED) ??
    failed[0];
  if (worst) check(worst.code, action, { ...subject, topic: worst.topic });
}
