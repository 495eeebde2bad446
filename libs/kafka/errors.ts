import { ScorelineError } from '../core/index.ts';
import { stock } from './repairs/stock.ts';

/** The protocol's error codes that change what the client does. */
export const CODES = {
  offsetOutOfRange: 1,
  unknownTopic: 3,
  messageTooLarge: 10,
  illegalGeneration: 22,
  unknownMember: 25,
  rebalancing: 27,
  topicExists: 36,
  outOfOrderSequence: 45,
  duplicateSequence: 46,
  invalidEpoch: 47,
  invalidTransactionState: 48,
  invalidProducerMapping: 49,
  concurrentTransactions: 51,
  unknownProducer: 59,
  memberIdRequired: 79,
} as const;

const ACLS = "Check the user's ACLs.";

/** The codes that no retry can cure, with what to do. Every other code is waited out, up to a limit. */
const REFUSALS = new Map([
  [17, 'Choose another topic name.'],
  [18, "Raise the topic's segment.bytes above its max.message.bytes."],
  [23, 'Another kind of consumer uses this group. Choose another stream name or source.groupId.'],
  [24, 'Choose another stream name or source.groupId.'],
  [26, "Set source.sessionTimeout between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms."],
  [29, ACLS],
  [30, ACLS],
  [31, ACLS],
  [32, "This machine's clock is too far from the broker's."],
  [35, 'Scoreline needs Kafka 2.5 or later.'],
  [43, 'The topic must use the message format of Kafka 0.11 or later.'],
  [50, "Raise the broker's transaction.max.timeout.ms to 30 seconds or more."],
  [53, `The user needs Write on the transactional ids that begin with the group's name. ${ACLS}`],
  [76, 'Choose another compression.'],
  [81, "The group is at the broker's group.max.size."],
  [87, 'A compacted topic takes only records that have a key.'],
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

export function isFault(error: unknown, code?: number): error is KafkaFault {
  return error instanceof KafkaFault && (code === undefined || error.code === code);
}

export function codeName(code: number): string {
  const { errorCodes } = stock<{ errorCodes: { code: number; type: string }[] }>('protocol/error');
  return errorCodes.find((known) => known.code === code)?.type ?? `error ${code}`;
}

/** Throws for any code but 0. `action` is worded to follow "to": "read passengers:3". */
export function check(code: number, action: string): void {
  if (code === 0) return;
  const advice = REFUSALS.get(code);
  if (advice) throw new ScorelineError('SERVER_REFUSED', `Kafka refused to ${action} (${codeName(code)}). ${advice}`);
  throw new KafkaFault(`could not ${action} (${codeName(code)})`, code);
}

/** Checks the codes of one reply. A refusal comes first, since the other partitions often fail only because of it. */
export function checkAll(codes: readonly number[], action: string): void {
  check(codes.find((code) => REFUSALS.has(code)) ?? codes.find((code) => code !== 0) ?? 0, action);
}
