"""Runs Spark's streaming learners on the cases on stdin, and prints their state after each batch.

The classes are the JVM's own, and each batch goes through the call that their trainOn makes.
"""

import json
import sys

from pyspark import SparkConf, SparkContext

spark = SparkContext(conf=SparkConf().setMaster("local[1]").set("spark.ui.enabled", "false"))
spark.setLogLevel("ERROR")
mllib = spark._jvm.org.apache.spark.mllib
as_vector = mllib.linalg.Vectors.parse


def java_array(kind, values):
    array = spark._gateway.new_array(kind, len(values))
    for index, value in enumerate(values):
        array[index] = value
    return array


def rdd_of(items):
    return spark._jsc.parallelize(items, 1).rdd()


def regress(learner, params, batches):
    for name, value in params.items():
        if name not in ("type", "initialWeights"):
            whole = name == "numIterations"
            getattr(learner, f"set{name[0].upper()}{name[1:]}")(value if whole else float(value))
    weights = as_vector(json.dumps(params.get("initialWeights", [0] * len(batches[0][0]["x"]))))
    for rows in batches:
        points = [mllib.regression.LabeledPoint(float(row["label"]), as_vector(json.dumps(row["x"]))) for row in rows]
        weights = learner.algorithm().run(rdd_of(points), weights).weights()
        yield list(weights.toArray())


def cluster(params, batches):
    learner = mllib.clustering.StreamingKMeans().setK(params["k"])
    if "decayFactor" in params:
        learner.setDecayFactor(float(params["decayFactor"]))
    if "halfLife" in params:
        learner.setHalfLife(float(params["halfLife"]), params["timeUnit"])
    centres = java_array(mllib.linalg.Vector, [as_vector(json.dumps(centre)) for centre in params["initialCenters"]])
    weights = java_array(spark._jvm.double, [float(weight) for weight in params["initialWeights"]])
    model = learner.setInitialCenters(centres, weights).latestModel()
    for rows in batches:
        points = rdd_of([as_vector(json.dumps(row["x"])) for row in rows])
        model = model.update(points, learner.decayFactor(), learner.timeUnit())
        yield [x for centre in model.clusterCenters() for x in centre.toArray()] + list(model.clusterWeights())


def states(stage, batches):
    if stage["type"] == "StreamingKMeans":
        return cluster(stage, batches)
    package = mllib.regression if "Linear" in stage["type"] else mllib.classification
    return regress(getattr(package, stage["type"])(), stage, batches)


answers = {name: list(states(**case)) for name, case in json.load(sys.stdin).items()}
print(json.dumps({"spark": spark.version, "answers": answers}))
