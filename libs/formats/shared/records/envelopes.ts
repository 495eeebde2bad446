import { quote } from '../../../core/index.ts';
import { RecordFault } from './fault.ts';
import type { FieldIndex } from './token-table.ts';

/** Where a record lies inside the message that wraps it. */
export interface Envelope {
  readonly kind: 'connect' | 'debezium' | 'cloudEvents';
  /** The field that holds the record. */
  readonly field: string;
}

/** As a source's `unwrap`: the message is the record, even if it is Debezium's or a CloudEvent. */
export const WHOLE_MESSAGE = '.';

/** Every envelope has one of these fields. */
export const CARRIERS: ReadonlySet<string> = new Set(['payload', 'before', 'after', 'data', 'data_base64']);

const DEBEZIUM_FIELDS = new Set(['before', 'after', 'source', 'op', 'ts_ms', 'ts_us', 'ts_ns', 'transaction']);

function debezium(names: readonly string[], index: FieldIndex): Envelope | undefined {
  const has = (name: string): boolean => names.includes(name);
  const hasShape = has('op') && ['before', 'after', 'source'].filter(has).length >= 2;
  // A flat record can have columns named before, after and op.
  const isFlat = (name: string): boolean => !DEBEZIUM_FIELDS.has(name) && index.reads(name);
  return hasShape && !names.some(isFlat) && !index.reads('before') ? { kind: 'debezium', field: 'after' } : undefined;
}

function cloudEvent(names: readonly string[]): Envelope | undefined {
  const field = names.find((name) => name === 'data' || name === 'data_base64');
  return field && names.includes('specversion') && names.includes('type') ? { kind: 'cloudEvents', field } : undefined;
}

/**
 * The envelope that has these fields, if it is one that needs no setting. Nothing is unwrapped for a stream that reads the
 * envelope itself: one that asks for `after.amount`, or for nothing but fields such as `op`.
 */
export function envelopeOf(names: readonly string[], index: FieldIndex): Envelope | undefined {
  if (names.length === 2 && names.includes('schema') && names.includes('payload'))
    return { kind: 'connect', field: 'payload' };
  const envelope = debezium(names, index) ?? cloudEvent(names);
  if (!envelope || index.reads(envelope.field)) return undefined;
  const { fields, readsAll, peeks } = index;
  const readsOnlyEnvelope =
    !readsAll && !peeks && fields.length > 0 && fields.every(({ name }) => names.includes(name.split('.')[0]));
  return readsOnlyEnvelope ? undefined : envelope;
}

/** The steps of a source's `unwrap`. */
export function unwrapPath(unwrap: string | undefined): string[] {
  return unwrap === undefined || unwrap === WHOLE_MESSAGE ? [] : unwrap.split('.');
}

export function nothingToUnwrap(unwrap: string): RecordFault {
  return new RecordFault(`The message has no record at ${quote(unwrap)}, which the source's unwrap names`);
}
