"""Records formulas, and the models and transformers that are only imported, in the given folder.

It runs on Spark 2.2 and later, and leaves out what a release lacks. Further arguments choose cases by name.
"""

import json
import math
import random
import sys
from pathlib import Path

import pyspark
from pyspark.ml import Pipeline
from pyspark.ml import classification as c
from pyspark.ml import feature as f
from pyspark.ml import regression as r
from pyspark.ml.clustering import BisectingKMeans
from pyspark.ml.evaluation import RegressionEvaluator
from pyspark.ml.linalg import Vectors
from pyspark.ml.tuning import ParamGridBuilder, TrainValidationSplit
from pyspark.sql.functions import expr

sys.path.insert(0, str(Path(__file__).parent.parent))
from spark_recorder import NUMBERS, SCHEMA, answered, make_row, plain, start_spark, write_cases  # noqa: E402

RELEASE = tuple(int(part) for part in pyspark.__version__.split(".")[:2])
# Spark 2.2 reads a schema only with colons.
FIELDS = ", ".join(field.replace(" ", ": ") for field in SCHEMA.split(", "))
LABELS = ["label", "kind", "target"]
CLASSIFIED = ["prediction", "probability", "rawPrediction"]
ORDINARY = [{}] * 14 + [dict.fromkeys(NUMBERS, 0.0)]
EXTREME = [{"x0": 1e6}, {"x0": -1e6}, {"x0": 9.0}, {"x0": -9.0}, {"x0": 4.0}, {"x0": -4.0}]
UNSEEN = [{"color": "mauve"}, {"color": None}, {"city": "nowhere"}]
MISSING = [{"x0": math.nan}, {"x1": None}] if RELEASE >= (2, 4) else []
# Labels that suit every family, and a class for each city.
DERIVED = {"amount": "6 + target / 4", "town": "CAST(substring(city, 6) AS DOUBLE) % 6"}


def case(name, stages, outputs, changes=EXTREME, **more):
    estimator = Pipeline(stages=stages) if isinstance(stages, list) else stages
    return {"name": name, "estimator": estimator, "outputs": outputs, "changes": changes, **more}


def assemble(*more, into="features"):
    keeping = {"handleInvalid": "keep"} if RELEASE >= (2, 4) else {}
    return f.VectorAssembler(inputCols=[*NUMBERS, *more], outputCol=into, **keeping)


def one_hot(into="features"):
    """Dense slots and one-hot ones."""
    return f.RFormula(formula="label ~ x0 + color + x1 + x2 + city", featuresCol=into)


def bare(name, estimator, outputs):
    return case(name, estimator, outputs, prepare=assemble().transform, options={"features": NUMBERS})


def formulas():
    def only(*names):
        return lambda data: data.select("id", *[name for name in names if name in data.columns])

    outputs = ["features", "prediction"]
    formula = f.RFormula(formula="kind ~ . - id")
    spell = f.IndexToString(inputCol="prediction", outputCol="spelled", labels=["low", "middle", "high"])
    columns = only("x0", "color", "flag", "code", "city", "kind")
    yield case("formula-dot", [formula, c.LogisticRegression(maxIter=5), spell], [*outputs, "spelled"], prepare=columns)
    columns = only("x0", "x1", "color", "city", "flag", "target")
    formula = f.RFormula(formula="target ~ color + city + x0:color + color:city + x0:x1:color + flag - 1")
    yield case("formula-crossed", [formula, r.LinearRegression(regParam=0.1)], outputs, prepare=columns)
    formula = f.RFormula(formula="flag ~ x0 + color")
    yield case("formula-boolean-label", [formula, c.LogisticRegression(maxIter=3)], CLASSIFIED, prepare=columns)
    formula = f.RFormula(formula="grade ~ x0 + color", labelCol="class", forceIndexLabel=True)
    yield case("formula-forced", [formula, c.DecisionTreeClassifier(labelCol="class", maxDepth=3)], CLASSIFIED)
    yield case("formula-alone", f.RFormula(formula="kind ~ x0 + color", labelCol="class"), ["features"])
    digits = f.RFormula(formula="label ~ digits")
    as_text = {"prepare": lambda data: data.withColumn("digits", expr("CAST(grade AS STRING)"))}
    yield case("formula-digits", digits, ["features"], shown=["digits"], **as_text)
    sliced = f.VectorSlicer(inputCol="features", outputCol="sliced", names=["color_green", "x0"])
    yield case("formula-sliced", [f.RFormula(formula="label ~ x0 + color - 1"), sliced], ["sliced"])
    formula = f.RFormula(formula="label ~ raw + raw:color")
    yield case("formula-of-a-vector", [assemble(into="raw"), formula], ["features"])
    if RELEASE < (2, 3):
        return
    for invalid, order in [("keep", "alphabetDesc"), ("skip", "frequencyAsc")]:
        formula = f.RFormula(formula="kind ~ x0 + x1 + color + city + x2:city", labelCol="class")
        formula.setHandleInvalid(invalid).setStringIndexerOrderType(order)
        stages = [formula, c.DecisionTreeClassifier(labelCol="class", maxDepth=3)]
        yield case(f"formula-{invalid}", stages, ["features", *CLASSIFIED], [*UNSEEN, *MISSING])


def generalized_linear():
    def models(name, variants, changes=EXTREME):
        stages = [
            r.GeneralizedLinearRegression(labelCol="label" if own.get("family") == "binomial" else "amount", maxIter=2)
            .setParams(predictionCol=f"mean{at}", **own)
            for at, own in enumerate(variants)
        ]
        return case(name, [assemble(), *stages], [f"mean{at}" for at in range(len(stages))], changes)

    links = {
        "gaussian": ["log", "inverse"],
        "binomial": ["probit", "cloglog"],
        "poisson": ["identity", "sqrt"],
        "gamma": ["identity", "log"],
    }
    for family, others in links.items():
        yield models(f"glm-{family}", [{"family": family}, *({"family": family, "link": link} for link in others)])
    powers = [(0.0, None), (1.0, None), (2.0, None), (1.5, None), (1.5, 0.0), (0.0, -1.0), (3.0, 0.5), (0.0, 1.0)]
    tweedie = [{"family": "tweedie", "variancePower": own, **({} if link is None else {"linkPower": link})}
               for own, link in powers]
    # Spark ignores the one of link and linkPower that is not the family's.
    ignored = [{"family": "Tweedie", "variancePower": 1.0, "link": "sqrt"}, {"family": "Poisson", "linkPower": 2.0}]
    yield models("glm-tweedie", [*tweedie, *ignored])
    roots = [{"family": "tweedie", "variancePower": 1.3}, {"family": "tweedie", "variancePower": 1.5, "linkPower": 0.3}]
    yield models("glm-roots", roots, [*EXTREME, *MISSING])
    if RELEASE >= (2, 3):
        model = r.GeneralizedLinearRegression(
            labelCol="amount", family="poisson", offsetCol="grade", linkPredictionCol="eta", maxIter=2
        )
        yield case("glm-offset", [one_hot(), model], ["prediction", "eta"])


def classifiers():
    raw = ["prediction", "rawPrediction"]
    yield case("svc", [one_hot(), c.LinearSVC(maxIter=4, threshold=0.4)], raw)
    yield bare("bare-svc", c.LinearSVC(maxIter=2, fitIntercept=False), raw)

    kinds = f.StringIndexer(inputCol="kind", outputCol="class")
    outputs = CLASSIFIED if RELEASE >= (2, 3) else ["prediction"]
    network = c.MultilayerPerceptronClassifier(labelCol="class", layers=[3, 5, 4, 3], maxIter=12, seed=1)
    yield case("perceptron", [kinds, assemble(), network], outputs)
    yield bare("bare-perceptron", c.MultilayerPerceptronClassifier(layers=[3, 2], maxIter=3, seed=1), outputs)
    if RELEASE >= (3, 0):
        network = c.MultilayerPerceptronClassifier(labelCol="class", layers=[14, 3, 3], maxIter=8, seed=1)
        yield case("perceptron-thresholds", [kinds, one_hot(), network.setThresholds([0.7, 0.1, 0.2])], CLASSIFIED)

    outputs = raw if RELEASE >= (3, 0) else ["prediction"]
    for name, label, inner in [
        ("logistic", "town", c.LogisticRegression(maxIter=2)),
        ("svc", "class", c.LinearSVC(maxIter=2)),
        ("stumps", "class", c.DecisionTreeClassifier(maxDepth=1)),
        *([("gbt", "class", c.GBTClassifier(maxIter=2, maxDepth=2))] if RELEASE >= (3, 0) else []),
    ]:
        stages = [kinds, one_hot("inputs"), c.OneVsRest(classifier=inner, labelCol=label, featuresCol="inputs")]
        yield case(f"one-vs-rest-{name}", stages, outputs)
    counts = f.RFormula(formula="kind ~ x1 + grade + color", labelCol="class")
    yield case("one-vs-rest-bayes", [counts, c.OneVsRest(classifier=c.NaiveBayes(), labelCol="class")], outputs)
    yield bare("bare-one-vs-rest", c.OneVsRest(classifier=c.LogisticRegression(maxIter=2), labelCol="grade"), outputs)


def regressors_and_clusters():
    falling = r.IsotonicRegression(labelCol="target", featureIndex=3, isotonic=False)
    steps = [{"grade": value} for value in (0.5, 1.0, 1.25, 2.0, 2.5, 3.0, 4.0)]
    yield case("isotonic-slot", [assemble("grade"), falling], ["prediction"], steps)
    yield case("isotonic-scalar", r.IsotonicRegression(labelCol="target", featuresCol="x0"), ["prediction"])
    # Before 3.4, a value that repeats can be several boundaries.
    repeats = [{"x2": value} for value in (-1.0, -0.0, 0.0, 1.0, 2.0, 5.0)]
    yield case("isotonic-repeats", r.IsotonicRegression(labelCol="target", featuresCol="x2"), ["prediction"], repeats)
    yield bare("bare-isotonic", r.IsotonicRegression(labelCol="target", featureIndex=1), ["prediction"])

    many = [{}] * 40 + EXTREME
    yield case("bisecting", [one_hot(), BisectingKMeans(k=9, maxIter=2, seed=1)], ["prediction"], many)
    yield bare("bare-bisecting", BisectingKMeans(k=3, maxIter=2, seed=1), ["prediction"])
    if RELEASE >= (2, 4):
        means = BisectingKMeans(k=6, maxIter=2, seed=1, distanceMeasure="cosine")
        yield case("bisecting-cosine", [assemble("grade"), means], ["prediction"], many)

    if RELEASE >= (2, 3):
        linear = r.LinearRegression(labelCol="target")
        grid = ParamGridBuilder().addGrid(linear.regParam, [10.0, 0.01]).build()
        evaluator = RegressionEvaluator(labelCol="target")
        tuner = TrainValidationSplit(estimator=linear, estimatorParamMaps=grid, evaluator=evaluator, seed=1)
        yield bare("bare-tuner", tuner, ["prediction"])


def transformers():
    def expand(name, degree):
        return f.PolynomialExpansion(inputCol="raw", outputCol=name, degree=degree)

    weigh = f.ElementwiseProduct(inputCol="raw", outputCol="weighed", scalingVec=Vectors.sparse(3, {0: -2.5, 2: 0.1}))
    stages = [assemble(into="raw"), expand("first", 1), expand("fourth", 4), weigh]
    yield case("polynomial-dense", stages, ["first", "fourth", "weighed"])
    stages = [f.RFormula(formula="label ~ x0 + color + x1 + x2", featuresCol="raw"), expand("third", 3)]
    yield case("polynomial-one-hot", stages, ["third"])

    if RELEASE >= (2, 3):
        types = {"color": "string", "flag": "boolean", "code": "long", "visits": "long"}
        columns = ["x0", "color", "flag", "code", "grade", "visits", "gap", "x1"]
        hashing = {"inputCols": columns, "categoricalCols": ["code", "grade", "gap"]}
        texts = [{"color": text} for text in ("", "é", "日本語", "🙂 ok", None)]
        numbers = [{"grade": value} for value in (1e7, 1e-4, -0.0, 0.1)] + [{"code": 2**40}, {"flag": None}]
        options = {"types": {**types, "grade": "double", "gap": "double"}}
        stages = [f.FeatureHasher(outputCol=f"in{size}", numFeatures=size, **hashing) for size in (3, 37)]
        stages.append(f.PolynomialExpansion(inputCol="in3", outputCol="squared"))
        yield case("hasher", stages, ["in3", "in37", "squared"], [*texts, *numbers, {"x1": None}], options=options)
        hasher = f.FeatureHasher(inputCols=["x0", "color", "city", "code"], categoricalCols=["code"])
        hasher.setOutputCol("features")
        options = {"types": {"color": "string", "city": "string"}}
        yield case("hasher-wide", [hasher, c.LogisticRegression(maxIter=3)], CLASSIFIED, UNSEEN, options=options)

    if RELEASE >= (3, 1):
        stages = [
            one_hot("raw"),
            f.RobustScaler(inputCol="raw", outputCol="scaled"),
            f.RobustScaler(inputCol="raw", outputCol="both", withCentering=True, lower=0.1, upper=0.95),
            f.RobustScaler(inputCol="raw", outputCol="centred", withCentering=True, withScaling=False),
            f.VarianceThresholdSelector(featuresCol="raw", outputCol="varied", varianceThreshold=0.15),
            f.UnivariateFeatureSelector(featuresCol="raw", outputCol="chosen")
            .setFeatureType("continuous").setLabelType("categorical").setSelectionThreshold(5),
        ]
        yield case("scaled-and-selected", stages, ["scaled", "both", "centred", "varied", "chosen"])
        scaler = f.RobustScaler(inputCol="raw", outputCol="scaled", withCentering=True, relativeError=0.0, upper=0.9)
        index = f.StringIndexer(inputCol="color", outputCol="index")
        encode = f.OneHotEncoder(inputCol="index", outputCol="hot")
        stages = [index, encode, assemble("hot", "gap", into="raw"), scaler]
        yield case("robust-exact", stages, ["scaled"], MISSING)

    if RELEASE >= (4, 0):
        outputs = ["visits_mean", "grade_mean", "city_mean"]
        index = f.StringIndexer(inputCol="city", outputCol="index", handleInvalid="keep")
        columns = {"inputCols": ["visits", "grade", "index"], "outputCols": outputs, "handleInvalid": "keep"}
        grades = [{"grade": value} for value in (None, math.nan, -1.0, 1.5, 7.0, 2147483647.0)]
        odd = [*grades, {"visits": None}, {"visits": -1}, {"visits": 3}, *UNSEEN]
        encoder = f.TargetEncoder(targetType="continuous", labelCol="target", smoothing=30.0, **columns)
        yield case("target-continuous", [index, encoder], outputs, odd)
        stages = [index, f.TargetEncoder(smoothing=5.0, **columns), assemble(*outputs), c.LogisticRegression(maxIter=2)]
        yield case("target-binary", stages, [*outputs, "probability"], odd)
        yield case("bare-target", f.TargetEncoder(inputCol="visits", outputCol="mean"), ["mean"], [{"visits": None}])


def main(out, *chosen):
    spark = start_spark(**{"spark.ui.showConsoleProgress": "false"})

    def frame(rows):
        data = spark.createDataFrame([(index, *row.values()) for index, row in enumerate(rows)], FIELDS)
        for name, text in DERIVED.items():
            data = data.withColumn(name, expr(text))
        return data

    rng = random.Random(17)
    rows = [make_row(rng) for _ in range(300)]
    train = frame(rows).cache()
    kept = [{name: plain(row[name]) for name in [*NUMBERS, "gap", "color", "kind"]} for row in rows]
    (out / "train.json").write_text(json.dumps(kept))
    lines = []
    for own in [*formulas(), *generalized_linear(), *classifiers(), *regressors_and_clusters(), *transformers()]:
        if chosen and own["name"] not in chosen:
            continue
        prepare = own.get("prepare", lambda data: data)
        model = own["estimator"].fit(prepare(train))
        rng = random.Random(own["name"])
        rows = [{**make_row(rng), **change} for change in [*ORDINARY, *own["changes"]]]
        data = prepare(frame(rows))
        records = [{name: value for name, value in row.items() if name not in LABELS} for row in rows]
        for name in own.get("shown", []):
            for record, row in zip(records, data.select(name).collect()):
                record[name] = row[name]
        line = answered(own, model, records, data, out)
        # Where Spark predicts NaN, Scoreline fails the row.
        line["expected"] = ["INVALID_VALUE" if row and "NaN" in row.values() else row for row in line["expected"]]
        lines.append(line)
    write_cases(lines, out)


main(Path(sys.argv[1]), *sys.argv[2:])
