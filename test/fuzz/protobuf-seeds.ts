import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor.js';
import { EVENTS } from './seeds.ts';

export const PROTO_FILE = `syntax = "proto3";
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

export const PROTO_WORDS = ['repeated', 'required', 'group', 'map', 'oneof', 'Event', 'bytes', 'fixed64', '.', 'proto2'];

export function protobufRecords(): Buffer[] {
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

/** The file as a FileDescriptorProto, cut down to a scalar, a map, an enum and the message itself. */
export function protobufDescriptor(): Buffer {
  const { root } = protobuf.parse(`syntax = "proto3";
    message Event { sint64 id = 1; map<string, int32> map = 11; Kind kind = 9; Event struct = 300; enum Kind { a = 0; } }`);
  const [file] = root.resolveAll().toDescriptor('proto3').file;
  return Buffer.from(descriptor.FileDescriptorProto.encode(file).finish());
}
