"""Trains seeded XGBoost4J-Spark models. The arguments: the folder to write, the release, and the folder of its jars."""

import math
import sys
from pathlib import Path

from booster_recorder import CLASSIFIED, DENSE, MIXED, JvmModel, array, assembled, bare_unless, encoder, fit_in_jvm
from booster_recorder import jvm, record, start_with_jars
from pyspark.ml import Pipeline
from pyspark.ml.feature import IDF, ElementwiseProduct, HashingTF, MinMaxScaler, Normalizer, StandardScaler
from pyspark.ml.feature import StringIndexer, Tokenizer, VectorSlicer
from pyspark.ml.linalg import Vectors
from xgboost4j import ALLOWED, SCORING, VERSION, estimator

BINARY = {"objective": "binary:logistic"}
CLASSES = {"objective": "multi:softprob", "num_class": 3}
ZERO = {"missing": 0.0}


def case(name, kind, params, before=None, *, label=None, settings=None, after=None, **more):
    label = label or ("classes" if params.get("num_class") == 3 else "label" if kind == "Classifier" else "target")
    before, bare, named = bare_unless(before)

    def fit(train):
        # Old releases cannot learn from a NaN unless it is what stands for missing.
        filled = train.fillna(params["missing"], "gap") if "missing" in params else train
        made = estimator(kind, params, {"labelCol": label, **(settings or {})})
        return fit_in_jvm(made, before, filled, after, bare=bare, **SCORING)

    outputs = CLASSIFIED if kind == "Classifier" else ["prediction"]
    return {"name": name, "fit": fit, "outputs": outputs, **named, **more}


def wrapped(name, kind, params, **more):
    """A booster that Spark's estimators refuse to train. It is trained outside Spark, and put in Spark's model."""

    def fit(train):
        package, rows = jvm().ml.dmlc.xgboost4j, train.fillna(0).select("label", *DENSE).take(60)
        values = array("float", [float(value) for row in rows for value in row[1:]])
        matrix = package.java.DMatrix(values, len(rows), len(DENSE), math.nan)
        matrix.setLabel(array("float", [row.label for row in rows]))
        booster = package.scala.Booster(package.java.XGBoost.train(matrix, params, 4, {}, None, None))
        arguments = [2, booster] if kind == "Classification" else [booster]
        model = getattr(package.scala.spark, f"XGBoost{kind}Model")("wrapped", *arguments)
        model.set(model.objective(), params["objective"])
        return JvmModel(Pipeline(stages=assembled(DENSE)).fit(train), model)

    return {"name": name, "fit": fit, "outputs": CLASSIFIED if kind == "Classification" else ["prediction"], **more}


def through(stage, **params):
    """After an assembler that stores a row sparse when at most two of its six slots are not zero."""
    columns = ["x0", "x1", "x2", "flag", "x2", "flag"]
    return [*assembled(columns, "assembled"), stage(inputCol="assembled", outputCol="features", **params)]


def complete(row):
    return {name: 0.5 if value is None or value != value else value for name, value in row.items()}


def objectives():
    yield case("binary", "Classifier", BINARY)
    yield case("classes", "Classifier", CLASSES)
    yield case("default-objective", "Classifier", {})
    yield case("thresholds", "Classifier", CLASSES, after={"thresholds": [0.2, 0.5, 0.3]})
    yield case("binary-thresholds", "Classifier", BINARY, after={"thresholds": [0.7, 0.3]})
    yield case("two-softprob", "Classifier", {**CLASSES, "num_class": 2}, refused=["two classes", "binary:logistic"])
    softmax = {**CLASSES, "objective": "multi:softmax"}
    yield case("two-softmax", "Classifier", {**softmax, "num_class": 2}, outputs=["prediction"])
    if VERSION >= (1, 6):
        thresholds = {"thresholds": [0.9, 0.05, 0.05]}
        yield case("softmax", "Classifier", softmax, after=thresholds, outputs=["prediction", "rawPrediction"])
    else:
        yield case("softmax", "Classifier", softmax, refused=["multi:softmax"])
    yield case("regression", "Regressor", {"objective": "reg:squarederror"})
    yield case("gamma", "Regressor", {"objective": "reg:gamma"}, label="positive")
    ranker = "Ranker" if VERSION >= (3, 0) else "Regressor"
    if VERSION >= (1, 0):  # In 0.90 a NaN in a group crashes the JVM.
        yield case("ranker", ranker, {"objective": "rank:pairwise"}, label="classes", settings={"groupCol": "query"})
    dart = {**BINARY, "booster": "dart", "rate_drop": 0.5}
    if VERSION >= (3, 0):
        yield case("dart", "Classifier", dart)
        return
    yield wrapped("dart", "Classification", dart, **({"refused": ["dart"]} if VERSION < (1, 0) else {}))
    yield wrapped("linear", "Classification", {**BINARY, "booster": "gblinear"})
    yield wrapped("linear-regression", "Regression", {"objective": "reg:squarederror", "booster": "gblinear"})


def rounds():
    stopping = {"eta": 1.0, "num_round": 30, "num_early_stopping_rounds": 2, "maximize_evaluation_metrics": True}
    if VERSION < (3, 0):
        yield case("tree-limit", "Classifier", CLASSES, after={"treeLimit": 2})
        yield case("stopped-early", "Classifier", {**BINARY, **stopping, "train_test_ratio": 0.7})


def missing_values():
    yield case("zero-is-missing", "Classifier", {**BINARY, **ZERO}, assembled(MIXED))
    yield case("marker", "Regressor", {"objective": "reg:squarederror", "missing": -1.0})
    if VERSION < (1, 0):
        return
    allowed = {**BINARY, **ALLOWED, "max_depth": 6}
    marked = {**allowed, "missing": -1.0}
    yield case("sparse-rows", "Classifier", allowed, assembled(MIXED))
    yield case("sparse-rows-marker", "Classifier", marked, assembled(MIXED))
    if VERSION >= (3, 0):
        return
    yield case("scaled", "Classifier", marked, through(StandardScaler))
    yield case("centred", "Classifier", marked, through(StandardScaler, withMean=True))
    yield case("normalized", "Classifier", marked, through(Normalizer), change=complete)
    yield case("min-max", "Classifier", marked, through(MinMaxScaler))
    weights = Vectors.dense([0, 1, 1, 1, 1, 1])
    yield case("stored-zeros", "Classifier", marked, through(ElementwiseProduct, scalingVec=weights))
    one_hot = [StringIndexer(inputCol="city", outputCol="cityIndex"), encoder(["cityIndex"], ["features"])]
    yield case("one-hot", "Classifier", allowed, one_hot)
    # The rarer cities get a weight of 0, which a sparse row still stores.
    words = [Tokenizer(inputCol="city", outputCol="words"), HashingTF(inputCol="words", outputCol="tf", numFeatures=99)]
    yield case("tf-idf", "Classifier", allowed, [*words, IDF(inputCol="tf", outputCol="features", minDocFreq=45)])
    sliced = through(VectorSlicer, indices=[0, 1, 2, 5])
    yield case("sliced", "Classifier", allowed, sliced, refused=["allowNonZeroForMissing", "VectorSlicer"])
    yield case("bare-unknown", "Classifier", allowed, refused=["the data", "--missing 0", "--missing NaN"])
    yield case("bare-dense", "Classifier", marked, options={"features": DENSE, "missing": -1})


def columns():
    if VERSION >= (3, 0):
        # Given the columns, `transform` shifts its outputs. It reads the vector of the same values if one is absent.
        by_vector = {"prepare": lambda frame: assembled(DENSE)[0].transform(frame).drop("x0")}
        yield case("columns", "Classifier", BINARY, [], settings={"featuresCol": DENSE}, **by_vector)
        types = {"featureTypes": ["q", "q", "c"]}
        sets = {**BINARY, "max_cat_to_onehot": 1}
        yield case("categories", "Classifier", sets, assembled(["x0", "x1", "colorIndex"]), settings=types)
    elif VERSION >= (1, 6):
        settings = {"featuresCol": ["x0", "x1", "x2", "gap", "flag"], "handleInvalid": "keep"}
        # Spark keeps only the vector and the label, so the label numbers the rows.
        numbered = {"prepare": lambda frame: frame.withColumn("label", frame.id)}
        yield case("columns", "Classifier", {**BINARY, **ALLOWED}, [], settings=settings, **numbered)


spark = start_with_jars(sys.argv[3])
record(spark, [*missing_values(), *columns(), *objectives(), *rounds()], Path(sys.argv[1]))
