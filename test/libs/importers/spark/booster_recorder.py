"""What the scripts for boosters inside Spark share: their features, their awkward rows, and the JVM's estimators."""

import json
import math
import os
import random
import sys
import tempfile
from functools import lru_cache
from pathlib import Path

from pyspark import SparkContext
from pyspark.ml import Pipeline, feature
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.sql import DataFrame

sys.path.insert(0, str(Path(__file__).parent.parent))
from spark_recorder import SCHEMA, answered, make_row, save, start_spark, write_cases

CLASSIFIED = ["prediction", "probability", "rawPrediction"]
# Too few of these are ever zero for an assembler to store a row sparse.
DENSE = ["x0", "x1", "x2", "gap", "grade", "code"]
# An assembler stores these nine slots sparse with up to four non-zeros, and dense with five.
MIXED = ["x0", "x1", "x2", "gap", "code", "flag", "grades"]


def start_with_jars(jars):
    """Old releases of XGBoost run their tracker with `python`, and probe the network unless it is given an address."""
    settings = Path(tempfile.mkdtemp())
    (settings / "xgboost-tracker.properties").write_text("host-ip=127.0.0.1\n")
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    class_path = os.pathsep.join([str(settings), f"{jars}/*"])
    return start_spark(**{"spark.driver.extraClassPath": class_path, "spark.ui.showConsoleProgress": "false"})


def encoder(inputs, outputs):
    """Spark 2 has the estimator under another name."""
    return getattr(feature, "OneHotEncoderEstimator", OneHotEncoder)(inputCols=inputs, outputCols=outputs)


def assembled(columns, output="features"):
    indexers = [StringIndexer(inputCol="color", outputCol="colorIndex")] if "colorIndex" in columns else []
    encoders = [encoder(["grade"], ["grades"])] if "grades" in columns else []
    return [*indexers, *encoders, VectorAssembler(inputCols=columns, outputCol=output, handleInvalid="keep")]


class JvmModel:
    """Fitted features, and then a booster that has no class in Python. A `bare` one is saved without the features."""

    def __init__(self, features, booster, bare=False, reloads=True, hand_over=lambda frame: frame):
        self.features, self.booster, self.bare = features, booster, bare
        self.reloads, self.hand_over = reloads, hand_over

    def save(self, path):
        if self.bare:
            self.booster.save(path)
            return
        stages = [*(stage._to_java() for stage in self.features.stages), self.booster]
        jvm().org.apache.spark.ml.PipelineModel("pipeline", stages).save(path)
        if self.reloads:
            folder = str(max(Path(path, "stages").iterdir()))
            self.booster = getattr(jvm(), self.booster.getClass().getName()).load(folder)

    def transform(self, frame):
        scored = self.booster.transform(self.hand_over(self.features.transform(frame))._jdf)
        scored = scored if "id" in scored.columns() else scored.withColumnRenamed("label", "id")
        return DataFrame(scored, getattr(frame, "sparkSession", None) or frame.sql_ctx)


def bare_unless(before):
    """A case with no stages of its own is saved bare, which is quicker, and its slots are named at import."""
    return (before, False, {}) if before is not None else (assembled(DENSE), True, {"options": {"features": DENSE}})


def jvm():
    return SparkContext._jvm


def array(kind, values):
    made = SparkContext._gateway.new_array(getattr(jvm(), kind), len(values))
    for index, value in enumerate(values):
        made[index] = value
    return made


def configured(stage, settings):
    """Calls the JVM's setter for each setting."""
    kinds = {str: "java.lang.String", float: "double", int: "int"}
    for key, value in settings.items():
        given = array(kinds[type(value[0])], value) if isinstance(value, list) else value
        getattr(stage, f"set{key[0].upper()}{key[1:]}")(given)
    return stage


def fit_in_jvm(estimator, before, train, after=None, **how):
    """Fits the stages `before`, and then the JVM's estimator. `after` has settings for its model."""
    features = Pipeline(stages=before).fit(train)
    return JvmModel(features, configured(estimator.fit(features.transform(train)._jdf), after or {}), **how)


@lru_cache(maxsize=None)
def frame_of(spark, text):
    """Read from a file and cached, so that no job has to start a Python worker."""
    path = Path(tempfile.mkdtemp(), "rows.json")
    path.write_text(text)
    classes = "cast(if(kind = 'low', 0, if(kind = 'middle', 1, 2)) as double) as classes"
    more = [classes, "exp(target / 3) as positive", "cast(id / 20 as int) as query"]
    return spark.read.json(str(path), SCHEMA).selectExpr("*", *more).cache()


def record(spark, cases, out):
    """A case has a `name`, a function to `fit` its model, and `outputs`, or else the words it is `refused` with."""

    def frame(rows):
        return frame_of(spark, "\n".join(json.dumps({"id": index, **row}) for index, row in enumerate(rows)))

    rng = random.Random(8)
    train = frame([make_row(rng) for _ in range(400)])
    changes = [{}] * 24 + [{"x0": 0.0, "x1": 0.0, "x2": 0.0}, {"x0": math.nan}, {"x1": None}, {"x2": math.nan}]
    changes += [{"x1": 1e-60}, {"x0": 1e6}, {"x2": -1.0, "gap": -1.0}]
    lines = []
    for case in cases:
        name = case["name"]
        model = case["fit"](train)
        if "refused" in case:
            save(model, out, name)
            lines.append({"name": name, "file": f"{name}.zip", "refused": case["refused"]})
            continue
        rng = random.Random(9)
        rows = [case.get("change", dict)({**make_row(rng), **change}) for change in changes]
        unlabelled = [dict(list(row.items())[:-3]) for row in rows]
        lines.append(answered(case, model, unlabelled, case.get("prepare", lambda data: data)(frame(rows)), out))
    write_cases(lines, out)
