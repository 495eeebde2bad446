"""Trains seeded models of xgboost.spark, and saves each with its answers. The arguments: a folder, the release."""

import sys
from pathlib import Path

from booster_recorder import CLASSIFIED, DENSE, MIXED, assembled, bare_unless, record, start_spark
from pyspark.ml import Pipeline
from xgboost import spark as xgb

CLASSES = {"label_col": "classes"}
NUMBER = {"label_col": "target"}


class Reloaded:
    """Scores as the saved model does once it is loaded. A `bare` one is saved without its features."""

    def __init__(self, pipeline, bare):
        self.pipeline, self.bare = pipeline, bare

    def save(self, path):
        model = self.pipeline.stages[-1]
        (model if self.bare else self.pipeline).save(path)
        self.pipeline.stages[-1] = type(model).load(path if self.bare else str(max(Path(path, "stages").iterdir())))

    def transform(self, frame):
        return self.pipeline.transform(frame)


def case(name, kind, params, before=None, *, after=lambda model: None, **more):
    before, bare, named = bare_unless(before)

    def fit(train):
        estimator = getattr(xgb, f"SparkXGB{kind}")(**{"n_estimators": 4, "max_depth": 4, **params})
        pipeline = Pipeline(stages=[*before, estimator]).fit(train)
        after(pipeline.stages[-1])
        return Reloaded(pipeline, bare)

    outputs = CLASSIFIED if kind == "Classifier" else ["prediction"]
    return {"name": name, "fit": fit, "outputs": outputs, **named, **more}


def by_columns(model):
    """In 1.7 only a GPU can train on a list of columns, but any machine can score them."""
    model.set(model.features_cols, DENSE)
    if not model.hasParam("device"):
        model.set(model.use_gpu, True)


def cases():
    yield case("binary", "Classifier", {}, assembled(MIXED))
    yield case("classes", "Classifier", CLASSES)
    yield case("regression", "Regressor", NUMBER)
    yield case("gamma", "Regressor", {"label_col": "positive", "objective": "reg:gamma"})
    yield case("dart", "Regressor", {**NUMBER, "booster": "dart", "rate_drop": 0.5})
    yield case("logistic", "Regressor", {"objective": "binary:logistic"})
    yield case("ranker", "Ranker", {**CLASSES, "qid_col": "query"})
    yield case("zero-is-missing", "Classifier", {"missing": 0.0}, assembled(MIXED))
    yield case("marker", "Regressor", {**NUMBER, "missing": -1.0})
    yield case("sparse", "Classifier", {"missing": 0.0, "enable_sparse_data_optim": True}, assembled(MIXED))
    yield case("columns", "Classifier", {}, after=by_columns, options={})
    stopping = {"early_stopping_rounds": 2, "validation_indicator_col": "flag"}
    yield case("best-iteration", "Classifier", {**CLASSES, **stopping, "n_estimators": 30, "learning_rate": 1.0})
    yield case("first-rounds", "Regressor", {**NUMBER, "iteration_range": (0, 2)})
    yield case("later-rounds", "Regressor", {**NUMBER, "iteration_range": (1, 3)}, refused=["iteration_range"])
    if sys.argv[2].startswith("1."):
        yield case("linear", "Classifier", {**CLASSES, "booster": "gblinear"})
    yield case("forest", "Regressor", {**NUMBER, "num_parallel_tree": 2, "subsample": 0.7, "iteration_range": (0, 3)})
    yield case("base-margin", "Regressor", {**NUMBER, "base_margin_col": "x0"}, refused=["base_margin_col"])


record(start_spark(), list(cases()), Path(sys.argv[1]))
