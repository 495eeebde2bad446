import { quote } from '../../../core/index.ts';
import { RecordFault } from './fault.ts';
import type { FieldIndex } from './token-table.ts';

/** Where a record lies inside the message that wraps it. */
export interface Envelope {
  readonly kind: 'connect' | 'debezium' | 'cloudEvents';
  /** The field that holds the record. */
  readonly field: string;
}

/**
 * The envelope that has these fields, if it is one that needs no setting. A stream that asks for `after.amount` or
 * `data.amount` reads the envelope itself, so nothing is unwrapped for it.
 */
export function envelopeOf(names: readonly string[], index: FieldIndex): Envelope | undefined {
  const has = (name: string): boolean => names.includes(name);
  if (names.length === 2 && has('schema') && has('payload')) return { kind: 'connect', field: 'payload' };
  const envelope: Envelope | undefined =
    has('op') && (has('before') ? has('after') || has('source') : has('after') && has('source'))
      ? { kind: 'debezium', field: 'after' }
      : has('specversion') && has('type') && (has('data') || has('data_base64'))
        ? { kind: 'cloudEvents', field: has('data') ? 'data' : 'data_base64' }
        : undefined;
  if (!envelope || index.reads(envelope.field)) return undefined;
  return envelope.kind === 'debezium' && index.reads('before') ? undefined : envelope;
}

/** The steps of a source's `unwrap`. */
export function unwrapPath(unwrap: string | undefined): string[] {
  return unwrap === undefined ? [] : unwrap.split('.');
}

export function nothingToUnwrap(unwrap: string): RecordFault {
  return new RecordFault(`The message has no record at ${quote(unwrap)}, which the source's unwrap names`);
}
