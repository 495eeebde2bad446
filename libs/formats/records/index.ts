export { decodeAvroBlock } from './avro/decode.ts';
export { type AvroType, parseAvroSchema } from './avro/schema.ts';
export * from './codec.ts';
export * from './create.ts';
export * from './json/decode.ts';
export * from './json/encode.ts';
export * from './limits.ts';
export * from './options.ts';
