"""Writes models, rows, and what Python's onnxruntime answers for them, to the folder that the command names."""

import json
import sys
from pathlib import Path

import numpy as np
import onnxruntime

FOLDER = Path(sys.argv[1])
ROWS = 23
random = np.random.default_rng(7)


def path_of(name):
    return str(FOLDER / f"{name}.onnx")


def numbers(*shape):
    return random.normal(size=shape).round(3)


def run(name, feeds, batch=None):
    """The model's outputs. A model with a fixed batch size gets each row alone, repeated to fill the batch."""
    session = onnxruntime.InferenceSession(path_of(name))
    if batch is None:
        return session.run(None, feeds)
    count = len(next(iter(feeds.values())))
    alone = [{key: np.repeat(value[[row]], batch, axis=0) for key, value in feeds.items()} for row in range(count)]
    return [np.stack([output[0] for output in outputs]) for outputs in zip(*(session.run(None, f) for f in alone))]


def records(table, names=None):
    flat = table.reshape(len(table), -1)
    names = names or [f"f{slot}" for slot in range(flat.shape[1])]
    return [{name: None if value != value else value for name, value in zip(names, row)} for row in flat.tolist()]


def values(output):
    return [{"prediction": value} for value in np.ravel(output).tolist()]


def classified(probability, labels=None, classes=None):
    rows = [[row[label] for label in classes] if isinstance(row, dict) else row.tolist() for row in probability]
    if labels is None:
        return [{"prediction": int(np.argmax(row)), "probability": row} for row in rows]
    return [
        {"prediction": classes.index(label), "predictedLabel": str(label), "probability": row}
        for label, row in zip(np.ravel(labels).tolist(), rows)
    ]


def from_positive(probability):
    positive = np.ravel(probability).astype(np.float64)
    return classified(np.stack([1 - positive, positive], axis=1))


def from_logits(logits):
    powers = np.exp(logits.astype(np.float64))
    return classified(powers / powers.sum(axis=1, keepdims=True))


def reconstructed(table, output):
    given, rebuilt = (side.reshape(len(table), -1).astype(np.float64) for side in (table, output))
    errors = ((given - rebuilt) ** 2).mean(axis=1)
    return [{"prediction": error, "reconstruction": row} for error, row in zip(errors.tolist(), rebuilt.tolist())]


def case(name, rows, expected, warns=None, **options):
    """`warns` is part of the warning that the import must give. Without it, the import must give none."""
    with open(FOLDER / "cases.jsonl", "a") as file:
        line = {"file": f"{name}.onnx", "options": options, "warns": warns, "rows": rows, "expected": expected}
        print(json.dumps(line), file=file)
