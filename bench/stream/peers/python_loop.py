"""A hand-written scoring loop as a peer: confluent-kafka with transactions, orjson and XGBoost in batches."""
import gc
import json
import multiprocessing
import sys
from collections import Counter

import numpy as np
import orjson
import xgboost
from confluent_kafka import Consumer, Producer, TopicPartition

TEXT = ["Sex", "Cabin", "Embarked"]


def features(rows, indexes):
    sex, cabin, port = (indexes[name].get for name in TEXT)
    other_sex, other_cabin, other_port = (len(indexes[name]) for name in TEXT)
    flat = []
    for r in rows:
        flat += (r["Pclass"], r["Age"] or 0, r["SibSp"], r["Parch"], r["Fare"], sex(r["Sex"], other_sex),
                 cabin(r["Cabin"], other_cabin), port(r["Embarked"], other_port))
    return np.array(flat, dtype=np.float32).reshape(-1, 8)


def read_rows(path):
    with open(path, "rb") as lines:
        return [orjson.loads(line) for line in lines]


def train(job):
    rows = read_rows(job["train"])
    counts = {name: Counter(row[name] for row in rows if row[name] is not None) for name in TEXT}
    indexes = {name: {text: at for at, (text, _) in enumerate(counts[name].most_common())} for name in TEXT}
    table = xgboost.DMatrix(features(rows, indexes), label=[row["Survived"] for row in rows])
    booster = xgboost.train({"objective": "binary:logistic", "max_depth": 6}, table, 100)
    booster.set_attr(indexes=json.dumps(indexes))
    booster.save_model(job["model"])
    print(json.dumps(booster.predict(xgboost.DMatrix(features(read_rows(job["sample"]), indexes))).tolist()))


def connect(job, worker):
    """Each process has fixed partitions, which spares it a rebalance at the start."""
    common = {"bootstrap.servers": job["brokers"], "socket.nagle.disable": True}
    consumer = Consumer({
        **common, "group.id": job["output"], "enable.auto.commit": False, "enable.auto.offset.store": False,
        "auto.offset.reset": "earliest", "isolation.level": "read_committed", "fetch.queue.backoff.ms": 5,
    })
    consumer.assign([TopicPartition(job["input"], at) for at in range(worker, job["partitions"], job["processes"])])
    producer = Producer({
        **common, "transactional.id": f"{job['output']}-{worker}", "linger.ms": job["lingerMs"],
        "queue.buffering.max.messages": 1_000_000,
        # Back-to-back transactions are told to retry while the last one's markers are written. The default is 100 ms.
        "retry.backoff.ms": 1, "retry.backoff.max.ms": 10,
    })
    producer.init_transactions()
    return consumer, producer


def loop(job, worker):
    booster = xgboost.Booster(params={"nthread": 1}, model_file=job["model"])
    indexes = json.loads(booster.attr("indexes"))
    consumer, producer = connect(job, worker)
    loads, dumps, produce, source, topic = orjson.loads, orjson.dumps, producer.produce, job["input"], job["output"]
    gc.disable()
    while True:
        messages = consumer.consume(job["batch"], job["waitSeconds"])
        if not messages:
            continue
        rows = [loads(message.value()) for message in messages]
        scores = booster.inplace_predict(features(rows, indexes), validate_features=False).tolist()
        producer.begin_transaction()
        for message, row, score in zip(messages, rows, scores):
            partition = message.partition()
            produce(topic, dumps({
                "id": f"{source}:{partition}:{message.offset()}", "model": "titanic", "version": 1,
                "prediction": int(score > 0.5), "probability": (1 - score, score),
                "values": {"PassengerId": row["PassengerId"]},
            }), message.key(), partition)
        positions = [at for at in consumer.position(consumer.assignment()) if at.offset >= 0]
        producer.send_offsets_to_transaction(positions, consumer.consumer_group_metadata())
        producer.commit_transaction()


def score(job):
    for worker in range(1, job["processes"]):
        multiprocessing.get_context("fork").Process(target=loop, args=(job, worker), daemon=True).start()
    loop(job, 0)


if __name__ == "__main__":
    {"train": train, "score": score}[sys.argv[1]](json.loads(sys.argv[2]))
