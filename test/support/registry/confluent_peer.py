"""confluent-kafka's serializers as a peer. The job on stdin is described in confluent.ts."""
import datetime
import decimal
import importlib
import json
import sys
import tempfile
import uuid
from pathlib import Path

from confluent_kafka import Consumer, Producer
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import json_format, symbol_database
from grpc_tools import protoc

TAGS = {
    "$long": int,
    "$decimal": decimal.Decimal,
    "$time": datetime.datetime.fromisoformat,
    "$date": datetime.date.fromisoformat,
    "$hex": bytes.fromhex,
    "$branch": tuple,
}


def untag(value):
    tag = next(iter(value), None)
    return TAGS[tag](value[tag]) if tag in TAGS else value


job = json.load(sys.stdin, object_hook=untag)
login = {"basic.auth.user.info": job["credentials"]} if "credentials" in job else {}
registry = SchemaRegistryClient({"url": job["url"], **login})
conf = {"subject.name.strategy.type": "TOPIC", **job.get("conf", {})}


def message_class():
    with tempfile.TemporaryDirectory() as folder:
        for name, text in job["files"].items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text)
        well_known = Path(protoc.__file__).parent / "_proto"
        if protoc.main(["protoc", f"-I{folder}", f"-I{well_known}", f"--python_out={folder}", *job["files"]]):
            sys.exit("protoc failed")
        sys.path.insert(0, folder)
        importlib.import_module(next(iter(job["files"])).removesuffix(".proto").replace("/", ".") + "_pb2")
    return symbol_database.Default().GetSymbol(job["message"])


def serializer():
    if job.get("guidHeader"):
        conf["schema.id.serializer"] = header_schema_id_serializer
    if job["format"] == "protobuf":
        message = message_class()
        serialize = ProtobufSerializer(message, registry, conf)
        return lambda record, context: serialize(json_format.ParseDict(record, message()), context)
    references = [SchemaReference(**reference) for reference in job.get("references", [])]
    schema = Schema(json.dumps(job["schema"]), job["format"].upper(), references)
    if job["format"] == "avro":
        return AvroSerializer(registry, schema, conf=conf)
    return JSONSerializer(schema, registry, conf=conf)


def deserializer():
    if job["format"] == "avro":
        return AvroDeserializer(registry, conf=conf)
    if job["format"] == "json":
        return JSONDeserializer(None, schema_registry_client=registry, conf=conf)
    deserialize = ProtobufDeserializer(message_class(), conf, None if job.get("classOnly") else registry)
    return lambda *message: json_format.MessageToDict(deserialize(*message), preserving_proto_field_name=True)


def write():
    serialize = serializer()
    serialize_key = "keySchema" in job and AvroSerializer(registry, json.dumps(job["keySchema"]), conf=conf)
    producer = Producer({"bootstrap.servers": job["brokers"]}) if "brokers" in job else None
    for record, key in zip(job["records"], job.get("keys", [None] * len(job["records"]))):
        headers = []
        if serialize_key:
            key = serialize_key(key, SerializationContext(job["topic"], MessageField.KEY, headers))
        context = SerializationContext(job["topic"], MessageField.VALUE, headers)
        value = None if record is None else serialize(record, context)
        if producer is not None:
            producer.produce(job["topic"], value, key, headers=headers)
        print(json.dumps({"value": (value or b"").hex(), "headers": [(name, own.hex()) for name, own in headers]}))
    if producer is not None and producer.flush(60):
        sys.exit("Some records were not delivered")


def consume():
    group = {"group.id": str(uuid.uuid4()), "auto.offset.reset": "earliest"}
    consumer = Consumer({"bootstrap.servers": job["brokers"], **group})
    consumer.subscribe([job["topic"]])
    messages = consumer.consume(job["count"], 60)
    consumer.close()
    return [(message.value(), message.headers()) for message in messages]


def read():
    deserialize = deserializer()
    for value, headers in consume() if "count" in job else [(bytes.fromhex(text), None) for text in job["messages"]]:
        record = deserialize(value, SerializationContext(job["topic"], MessageField.VALUE, headers))
        print(json.dumps(record, default=str, separators=(",", ":"), ensure_ascii=False))


if "records" in job:
    write()
else:
    read()
