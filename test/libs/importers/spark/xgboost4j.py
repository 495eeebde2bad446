"""XGBoost4J-Spark's estimators, in the release that is the script's second argument."""

import math
import sys

from booster_recorder import configured, jvm
from pyspark.sql import Column

VERSION = tuple(int(part) for part in sys.argv[2].split(".")[:2])
# What lets a model learn from sparse rows while 0 is not missing.
ALLOWED = {"allow_non_zero_for_missing": True} if VERSION < (3, 0) else {"missing": math.nan}


def estimator(kind, params, settings):
    package = jvm().ml.dmlc.xgboost4j.scala.spark
    own = {"num_round": 4, "max_depth": 4, "num_workers": 1, "nthread": 1, **params}
    if VERSION >= (3, 0):
        own["rabit_tracker_host_ip"] = "127.0.0.1"
    elif VERSION >= (2, 1):
        own["tracker_conf"] = package.TrackerConf(0, "127.0.0.1", 0)
    return configured(getattr(package, f"XGBoost{kind}")(jvm().PythonUtils.toScalaMap(own)), settings)


def made_dense(frame):
    """With the JVM's functions, since Python's import pandas."""
    functions = jvm().org.apache.spark.ml.functions
    dense = functions.array_to_vector(functions.vector_to_array(frame["features"]._jc, "float64"))
    return frame.withColumn("features", Column(dense))


# From 3.0 to 3.4.0 a loaded model forgets its number of classes, and `transform` mixes up the slots of a sparse row.
# So the answers are those of the model as it was fitted, for rows that are made dense as they were in training.
SCORING = {"reloads": False, "hand_over": made_dense} if VERSION >= (3, 0) else {}
