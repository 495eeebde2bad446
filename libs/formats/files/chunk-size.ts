/** The Parquet and Avro readers cut their rows into chunks of about this many decoded bytes. */
export const CHUNK_BYTES = 4 * 2 ** 20;

/** What a decoded value is taken to cost, apart from its text. */
export const VALUE_BYTES = 8;
