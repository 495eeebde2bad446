"""Google's protoc and Protobuf library as a peer. It makes random messages, or says what given ones hold."""
import base64
import datetime
import importlib
import json
import pkgutil
import random
import sys
import tempfile
from pathlib import Path

import google.type
from google.protobuf import descriptor_pb2, json_format
from grpc_tools import protoc

job = json.load(sys.stdin)
rng = random.Random(7)
BITS = {1: (32, True), 2: (64, True), 3: (32, False), 4: (64, False)}
WELL_KNOWN = ["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"]


def compile_sample(path):
    with tempfile.TemporaryDirectory() as folder:
        well_known = Path(protoc.__file__).parent / "_proto"
        if protoc.main(["protoc", f"-I{path.parent}", f"-I{well_known}", f"--python_out={folder}", path.name]):
            sys.exit("protoc failed")
        sys.path.insert(0, folder)
        return importlib.import_module(path.stem + "_pb2").Sample


def descriptor_of(file):
    proto = descriptor_pb2.FileDescriptorProto()
    file.CopyToProto(proto)
    return base64.b64encode(proto.SerializeToString()).decode()


def scalar(field):
    if field.cpp_type in BITS:
        bits, signed = BITS[field.cpp_type]
        low, high = (-2 ** (bits - 1), 2 ** (bits - 1) - 1) if signed else (0, 2 ** bits - 1)
        size = rng.getrandbits(rng.randrange(1, bits))
        return rng.choice([0, low, high, size, size, -size if signed else size, min(high, 2 ** 53 + 1)])
    if field.enum_type:
        return rng.choice(field.enum_type.values).number
    if field.type == field.TYPE_BYTES:
        return rng.randbytes(rng.randrange(4))
    if field.type == field.TYPE_STRING:
        return rng.choice(["", "a", "Zoë 🐧", "__proto__", "long " * 40])
    return rng.random() < 0.5 if field.type == field.TYPE_BOOL else rng.choice([0.0, 3.0, rng.uniform(-1e6, 1e6)])


def fill(message, depth=0):
    name = message.DESCRIPTOR.name
    if name == "Timestamp":
        return message.FromMicroseconds(rng.randrange(-10 ** 15, 2 * 10 ** 15))
    if name == "Duration":
        return message.FromMilliseconds(rng.randrange(-10 ** 9, 10 ** 9))
    if name == "Struct":
        return message.update({"a": rng.choice([None, 1.5, "x", False, [1, None, [], {"b": {}}]])})
    for field in message.DESCRIPTOR.fields:
        if not field.is_required and (rng.random() < 0.4 or depth > 2):
            continue
        held = getattr(message, field.name)
        for _ in range(rng.randrange(4) if field.is_repeated else 1):
            if field.message_type and field.message_type.GetOptions().map_entry:
                key, value = field.message_type.fields
                if value.message_type:
                    fill(held[scalar(key)], depth + 1)
                else:
                    held[scalar(key)] = scalar(value)
            elif field.message_type:
                inner = held.add() if field.is_repeated else held
                inner.SetInParent()
                fill(inner, depth + 1)
            elif field.is_repeated:
                held.append(scalar(field))
            else:
                setattr(message, field.name, scalar(field))


def plain(field, value):
    if field.message_type:
        return row(value)
    if field.enum_type:
        return field.enum_type.values_by_number[value].name
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, float) and value == float("-inf"):
        return "-Infinity"
    return str(value) if isinstance(value, int) and abs(value) >= 2 ** 53 else value


def row(message):
    """A message by the rules of docs/protobuf.md, with wide integers as text."""
    name = message.DESCRIPTOR.name
    if name == "Timestamp":
        return message.ToJsonString()
    if name == "Duration":
        return message.ToTimedelta() / datetime.timedelta(milliseconds=1)
    if name == "Struct":
        return json_format.MessageToDict(message)
    result = {}
    for field in message.DESCRIPTOR.fields:
        held = getattr(message, field.name)
        if field.message_type and field.message_type.GetOptions().map_entry:
            result[field.name] = {str(key): plain(field.message_type.fields[1], held[key]) for key in held}
        elif field.is_repeated:
            result[field.name] = [plain(field, item) for item in held]
        elif not field.has_presence or message.HasField(field.name) or field.has_default_value:
            result[field.name] = plain(field, held)
        else:
            result[field.name] = None
    return result["value"] if message.DESCRIPTOR.file.name.endswith("wrappers.proto") else result


def random_bytes(sample):
    message = sample()
    fill(message)
    return message.SerializeToString(deterministic=True)


if "path" not in job:
    modules = [f"google.protobuf.{name}_pb2" for name in WELL_KNOWN]
    modules += [f"google.type.{found.name}" for found in pkgutil.iter_modules(google.type.__path__)]
    modules += [f"confluent_kafka.schema_registry.confluent.type.{name}_pb2" for name in ["decimal", "variant"]]
    print(json.dumps([descriptor_of(importlib.import_module(name).DESCRIPTOR) for name in modules]))
else:
    Sample = compile_sample(Path(job["path"]))
    # Two messages end to end are one message, in which the second is merged into the first.
    messages = job.get("messages") or [
        b"".join(random_bytes(Sample) for _ in range(1 + index % 2)).hex() for index in range(job["count"])
    ]
    rows = [row(Sample.FromString(bytes.fromhex(text))) for text in messages]
    print(json.dumps({"descriptor": descriptor_of(Sample.DESCRIPTOR.file), "messages": messages, "rows": rows}))
