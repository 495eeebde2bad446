import type { Limit } from '../../core/index.ts';

export const RECORD_LIMITS = {
  depth: { max: 64, of: 'levels of nesting in a JSON or Avro record' },
  fields: { max: 4096, of: 'distinct fields in a batch of records whose every field is read' },
  avroValues: { max: 1_000_000, of: 'nested values in an Avro record' },
  avroValuesPerByte: { max: 16, of: 'nested values for each byte of an Avro record, after the first 1,000' },
  avroBlockValues: { max: 2 ** 27, of: 'values in one block of an Avro file' },
  avroSchemaLength: { max: 2 ** 24, of: 'characters in an Avro schema' },
  avroSchemas: { max: 1000, of: 'Avro writer schemas held in memory (older ones are fetched again)' },
  cells: { max: 2 ** 24, of: 'distinct fields times records in one batch, when every field is read' },
} satisfies Record<string, Limit>;
