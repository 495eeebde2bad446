"""confluent-kafka's Avro serializers as a peer: turns JSON records into hex messages, or the reverse."""
import datetime
import decimal
import json
import sys

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

job = json.load(sys.stdin)
registry = SchemaRegistryClient({"url": job["url"], "basic.auth.user.info": job["credentials"]})
context = SerializationContext(job["topic"], MessageField.VALUE)
naming = {"subject.name.strategy.type": "TOPIC"}

if "schema" in job:
    serialize = AvroSerializer(registry, json.dumps(job["schema"]), conf=naming)
    for record in job["records"]:
        record.update(id=int(record["id"]), amount=decimal.Decimal(record["amount"]),
                      at=datetime.datetime.fromisoformat(record["at"]))
        print(serialize(record, context).hex())
else:
    deserialize = AvroDeserializer(registry, conf=naming)
    for message in job["messages"]:
        print(json.dumps(deserialize(bytes.fromhex(message), context), default=str, separators=(",", ":")))
