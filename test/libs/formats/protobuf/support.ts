import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import protobuf from 'protobufjs';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { slicesOf, toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { scratch } from '../../../support/index.ts';

export const proto3 = (body: string): string => `syntax = "proto3";\n${body}`;

/** Writes files into a new folder, and gives it. */
export function protoFolder(files: Record<string, string | Buffer>): string {
  const folder = scratch();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const bare = (text: string, options: object) =>
  [
    { format: 'protobuf', schemaFile: 'event.proto', ...options },
    { baseDir: protoFolder({ 'event.proto': text }) },
  ] as const;

export const decoderOf = (text: string, options = {}) => createDecoder(...bare(text, options));
export const encoderOf = (text: string, options = {}) => createEncoder(...bare(text, options));

const PEER_TYPES = `syntax = "proto3"; package google.type;
  message Date { int32 year = 1; int32 month = 2; int32 day = 3; }
  message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }
  message Decimal { string value = 1; }`;
const PEER_DECIMAL =
  'syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }';

/** protobufjs's own codec, which the product does not use, as the oracle. Wide integers and enums are text. */
export function peer(text: string, message = 'Event') {
  const root = new protobuf.Root();
  for (const name of ['timestamp', 'duration', 'wrappers', 'struct'])
    root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`).nested);
  for (const file of [PEER_TYPES, PEER_DECIMAL, text]) protobuf.parse(file, root, { keepCase: true });
  const type = root.resolveAll().lookupType(message);
  return {
    write: (value: object): Buffer => Buffer.from(type.encode(type.fromObject(value)).finish()),
    read: (bytes: Buffer | string) =>
      typeof bytes === 'string'
        ? bytes
        : type.toObject(type.decode(bytes), { longs: String, enums: String, bytes: String }),
  };
}

export const hex = (text: string): Buffer => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** Each message as its row, or as `dropped`, or as its failure's code and message. */
export async function outcomes(decoder, messages, fields?, headers?) {
  const verdicts = new Verdicts(messages.length);
  const frame = await decoder.decode(slicesOf(messages), fields, verdicts, headers);
  return toRows(frame).map((values, row) => {
    const failure = verdicts.failure(row);
    return failure ? `${failure.code}: ${failure.message}` : verdicts.isLive(row) ? values : 'dropped';
  });
}

export const inputs = (types: Record<string, string | undefined>) =>
  Object.entries(types).map(([name, type]) => ({ name, type, input: true }));
