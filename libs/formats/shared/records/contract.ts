import type { Failure } from '../../../core/index.ts';
import type { ByteSlices, FieldRequest, Frame, Output, Verdicts } from '../../../frame/index.ts';

/** The headers in which Confluent's serializers can name a schema, in place of the message's first bytes. */
export const SCHEMA_ID_HEADERS = { key: '__key_schema_id', value: '__value_schema_id' } as const;

/**
 * The value of the header of this name in each record of a batch, starting at -1 where a record has none. It may be
 * undefined if no record has one. Of several headers with one name the last counts.
 */
export type RecordHeaders = (name: string) => ByteSlices | undefined;

/** Turns a batch of messages, one record each, into columns. */
export interface RecordDecoder {
  /**
   * Gives one row per message, with the given fields or, without them, every field. A message that cannot be read
   * fails in `verdicts`. Only a fault that is not the message's own, such as an outage, rejects.
   *
   * Pass the same `fields` array for each batch: what is prepared for the fields is cached by that array.
   */
  decode(
    messages: ByteSlices,
    fields: readonly FieldRequest[] | undefined,
    verdicts: Verdicts,
    headers?: RecordHeaders,
  ): Promise<Frame>;
}

export interface Messages extends ByteSlices {
  /** Rows that the format cannot hold, such as a null where an Avro schema allows none. Their messages must not be sent. */
  readonly failures?: ReadonlyMap<number, Failure>;
}

/** Turns rows into messages, one each. Later calls do not reuse the result's buffer. */
export interface RecordEncoder {
  encode(output: Output): Promise<Messages>;
}
