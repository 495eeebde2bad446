"""Fits Spark models on a seeded table, and saves each as a zip, beside Spark's answers for awkward rows."""

import json
import math
import random
import re
import shutil
import tempfile
from pathlib import Path

from pyspark.ml.linalg import Vector
from pyspark.sql import SparkSession

NUMBERS = ["x0", "x1", "x2"]
SCHEMA = (
    "id long, x0 double, x1 double, x2 double, gap double, visits long, grade double, code long, flag boolean, "
    "color string, city string, label double, kind string, target double"
)
COLORS = ["red", "green", "blue", "grün"]
CITIES = [f"city {n}" for n in range(9)]


def make_row(rng):
    row = {
        "x0": round(rng.gauss(0, 1), 3),
        "x1": rng.choice([0.0, round(rng.expovariate(0.1), 2)]),
        "x2": float(rng.choice([-1, 0, 0, 2, 5])),
        "gap": rng.choice([None, math.nan, 1.5, round(rng.random(), 2), round(rng.random(), 2)]),
        "visits": rng.choice([None, 1, 2, 2, 8]),
        "grade": float(rng.randint(1, 3)),
        "code": rng.randint(10, 12),
        "flag": rng.random() < 0.5,
        "color": rng.choice(COLORS),
        "city": rng.choice(CITIES),
    }
    effect = row["x0"] + row["x1"] / 15 + COLORS.index(row["color"]) % 2 + CITIES.index(row["city"]) % 3 - row["grade"]
    target = effect + row["x2"] / 5 + rng.gauss(0, 0.4)
    kind = "low" if target < -0.7 else "high" if target > 0.7 else "middle"
    return {**row, "label": float(target > 0), "kind": kind, "target": target}


def awkward_rows(rng, model, strange):
    """Ordinary rows, rows on and just above the trees' thresholds, and, if `strange`, values unknown to training."""
    changes = [{}] * 12 + [dict.fromkeys(NUMBERS, 0.0), {"x0": 1e6}, {"x0": -1e6}]
    last = getattr(model, "stages", [model])[-1]
    splits = re.findall(r"feature ([012]) <= (\S+)\)", getattr(last, "toDebugString", ""))
    for slot, text in list(dict.fromkeys(splits))[:8]:
        changes += [{NUMBERS[int(slot)]: value} for value in (float(text), math.nextafter(float(text), math.inf))]
    if strange:
        changes += [{"color": "mauve"}, {"color": None}, {"city": "nowhere"}, {"grade": 7.0}, {"code": 7}, {"x2": 3.0}]
        changes += [{"x0": math.nan}, {"x1": None}, {"x2": math.nan}] if strange == "missing" else []
    return [{**make_row(rng), **change} for change in changes]


def plain(value):
    if isinstance(value, Vector):
        return [plain(float(item)) for item in value.toArray()]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value


def spread_over_parts(data):
    """A cluster writes a large forest as several files, in no order."""
    spread = data.with_name("spread")
    SparkSession.getActiveSession().read.parquet(str(data)).repartition(3).write.parquet(str(spread))
    shutil.rmtree(data)
    spread.rename(data)


def save(model, out, name):
    with tempfile.TemporaryDirectory() as folder:
        model.save(f"{folder}/model")
        for data in list(Path(folder).glob("model/stages/*RandomForest*/data")):
            spread_over_parts(data)
        for checksum in Path(folder).rglob("*.crc"):
            checksum.unlink()
        shutil.make_archive(out / name, "zip", folder)


def start_spark(**config):
    settings = {
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.codegen.wholeStage": "false",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        **config,
    }
    builder = SparkSession.builder.master("local[1]")
    for key, value in settings.items():
        builder = builder.config(key, value)
    return builder.getOrCreate()


def answered(case, model, rows, frame, out):
    """Saves the model, and gives its line of cases.jsonl. `frame` has the rows, numbered in the column `id`."""
    save(model, out, case["name"])
    scored = model.transform(frame).select("id", *case["outputs"]).collect()
    answers = {row["id"]: {name: plain(row[name]) for name in case["outputs"]} for row in scored}
    return {
        "name": case["name"],
        "file": f"{case['name']}.zip",
        "options": case.get("options", {}),
        "rows": [{name: plain(value) for name, value in row.items()} for row in rows],
        "expected": [answers.get(index) for index in range(len(rows))],
    }


def write_cases(lines, out):
    (out / "cases.jsonl").write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))


def record(spark, cases, out):
    """A case that lists what is `refused` is saved with no answers."""

    def frame(rows):
        return spark.createDataFrame([(index, *row.values()) for index, row in enumerate(rows)], SCHEMA)

    rng = random.Random(8)
    train = frame([make_row(rng) for _ in range(400)]).cache()
    lines = []
    for case in cases:
        prepare = case.get("prepare", lambda data: data)
        model = case["estimator"].fit(prepare(train))
        if "refused" in case:
            save(model, out, case["name"])
            lines.append({"name": case["name"], "file": f"{case['name']}.zip", "refused": case["refused"]})
            continue
        rows = awkward_rows(rng, model, case.get("strange"))
        unlabelled = [dict(list(row.items())[:-3]) for row in rows]
        lines.append(answered(case, model, unlabelled, prepare(frame(rows)), out))
    write_cases(lines, out)
