"""Trains seeded LightGBM models in SynapseML or MMLSpark. The arguments: the folder to write, the release, its jars."""

import sys
from pathlib import Path

from booster_recorder import CLASSIFIED, DENSE, MIXED, assembled, bare_unless, configured, fit_in_jvm, jvm, record
from booster_recorder import start_with_jars

# MMLSpark's releases run up to 0.18, and SynapseML's from 0.9.
IS_MMLSPARK = sys.argv[2].startswith("0.18")
CLASSES = {"objective": "multiclass", "labelCol": "classes"}
NUMBER = {"labelCol": "target"}


def case(name, kind, settings, before=None, *, after=None, **more):
    before, bare, named = bare_unless(before)

    def fit(train):
        microsoft = jvm().com.microsoft
        package = microsoft.ml.spark.lightgbm if IS_MMLSPARK else microsoft.azure.synapse.ml.lightgbm
        estimator = configured(getattr(package, f"LightGBM{kind}")(), {"numIterations": 5, "numLeaves": 7, **settings})
        return fit_in_jvm(estimator, before, train, after, bare=bare)

    # MMLSpark fills both columns of scores from whichever it computes first: the one that its prediction needs.
    scores = ["prediction", "probability" if "thresholds" in settings else "rawPrediction"]
    outputs = (scores if IS_MMLSPARK else CLASSIFIED) if kind == "Classifier" else ["prediction"]
    return {"name": name, "fit": fit, "outputs": outputs, **named, **more}


def cases():
    yield case("binary", "Classifier", {}, assembled(MIXED))
    yield case("classes", "Classifier", CLASSES)
    yield case("thresholds", "Classifier", {**CLASSES, "thresholds": [0.2, 0.5, 0.3]})
    yield case("regression", "Regressor", NUMBER)
    yield case("poisson", "Regressor", {"objective": "poisson", "labelCol": "positive"})
    yield case("quantile", "Regressor", {**NUMBER, "objective": "quantile"})
    yield case("ranker", "Ranker", {"labelCol": "classes", "groupCol": "query"})
    yield case("dart", "Classifier", {"boostingType": "dart"})
    forest = {**NUMBER, "boostingType": "rf", "baggingFraction": 0.7, "baggingFreq": 1}
    yield case("forest", "Regressor", forest)
    yield case("indexed", "Regressor", NUMBER, assembled(["x0", "colorIndex"]))
    yield case("categorical-slots", "Regressor", {**NUMBER, "categoricalSlotIndexes": [4, 5]})
    renamed = {"featuresCol": "größe", "probabilityCol": "chances", "rawPredictionCol": "margins"}
    yield case("renamed", "Classifier", renamed, assembled(DENSE, "größe"), outputs=["prediction", "margins"])
    # Java writes a text of 64 kB or more in another way.
    yield case("long", "Regressor", {**NUMBER, "numIterations": 60, "numLeaves": 15})
    yield case("huber", "Regressor", {**NUMBER, "objective": "huber"})
    yield case("tweedie", "Regressor", {"objective": "tweedie", "labelCol": "positive"})
    yield case("mean-absolute", "Regressor", {**NUMBER, "objective": "regression_l1"})
    if IS_MMLSPARK:
        return
    yield case("first-rounds", "Classifier", CLASSES, after={"numIterations": 2})
    yield case("middle-rounds", "Classifier", CLASSES, after={"startIteration": 1, "numIterations": 2})
    yield case("last-rounds", "Regressor", forest, after={"startIteration": 2})
    stopping = {"numIterations": 40, "learningRate": 0.9, "earlyStoppingRound": 2, "validationIndicatorCol": "flag"}
    yield case("stopped-early", "Regressor", {**NUMBER, **stopping})
    yield case("one-against-rest", "Classifier", {**CLASSES, "objective": "multiclassova"})


record(start_with_jars(sys.argv[3]), list(cases()), Path(sys.argv[1]))
