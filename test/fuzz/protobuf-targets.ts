import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor.js';
import { bareProtobufDecoder } from '../../libs/formats/protobuf/decode.ts';
import { fixedProtobufEncoder } from '../../libs/formats/protobuf/encode.ts';
import { PROTOBUF } from '../../libs/formats/protobuf/load.ts';
import { sequentialIds } from '../../libs/frame/index.ts';
import { mutateBytes, mutateText, pick } from './mutate.ts';
import { decode, recordTarget } from './record-targets.ts';
import { EVENTS, FIELD_LISTS } from './seeds.ts';
import type { FuzzTarget } from './target.ts';

const PROTO_FILE = `syntax = "proto3";
package fuzz;
import "google/protobuf/struct.proto";
import "google/protobuf/timestamp.proto";
message Event {
  sint64 id = 1;
  optional double size = 2;
  string name = 3 [json_name = "title"];
  bool flag = 4;
  int32 day = 5 [(confluent.field_meta) = { params: [{ key: "connect_name", value: "io.debezium.time.Date" }] }];
  google.protobuf.Timestamp time = 6;
  VariableScaleDecimal price = 7;
  oneof choice { bytes code = 8; Kind kind = 9; }
  repeated int64 list = 10;
  map<string, int32> map = 11;
  Event struct = 300;
  google.protobuf.Value tags = 12;
  enum Kind { a = 0; b = 1; }
  message VariableScaleDecimal { int32 scale = 1; bytes value = 2; }
}`;

const PROTO_WORDS = ['repeated', 'required', 'group', 'map', 'oneof', 'Event', 'bytes', 'fixed64', '.', 'proto2'];

function protobufRecords(): Buffer[] {
  const root = new protobuf.Root();
  for (const name of ['struct', 'timestamp']) root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`).nested);
  const type = protobuf.parse(PROTO_FILE, root).root.lookupType('Event');
  const fieldsOf = (event) => ({
    ...event,
    time: { seconds: Math.floor(event.time / 1e6), nanos: event.id },
    price: { scale: 2, value: event.price },
    tags: { listValue: { values: [{ stringValue: event.name }, { nullValue: 0 }] } },
    struct: event.struct && fieldsOf(event.struct),
  });
  return EVENTS.map((event) => Buffer.from(type.encode(type.fromObject(fieldsOf(event))).finish()));
}

/** A FileDescriptorProto with some of the same fields. */
function protobufDescriptor(): Buffer {
  const { root } = protobuf.parse(`syntax = "proto3";
    message Event { sint64 id = 1; map<string, int32> map = 11; Kind kind = 9; Event struct = 300; enum Kind { a = 0; } }`);
  const [file] = root.resolveAll().toDescriptor('proto3').file;
  return Buffer.from(descriptor.FileDescriptorProto.encode(file).finish());
}

const compile = (text: string) => PROTOBUF.compile({ text, references: [] }, 'The schema');

export const targets = {
  'Protobuf records': recordTarget(
    () => bareProtobufDecoder(compile(PROTO_FILE).find('Event')),
    protobufRecords,
    mutateBytes,
  ),

  'Protobuf schemas, read and written in': {
    cases: 200,
    prepare() {
      const [records, file] = [protobufRecords(), protobufDescriptor()];
      return async (random) => {
        const schema = compile(
          random.below(2) ? mutateBytes(file, random).toString('base64') : mutateText(PROTO_FILE, random, PROTO_WORDS),
        );
        const type = schema.find(undefined);
        const messages = [...records, mutateBytes(pick(records, random), random)];
        const { frame } = await decode(bareProtobufDecoder(type), messages, pick(FIELD_LISTS, random));
        await fixedProtobufEncoder(schema, type, 1).encode({
          shape: 'flat',
          ids: sequentialIds('', 0, frame.length),
          values: frame,
        });
      };
    },
  } satisfies FuzzTarget,
};
