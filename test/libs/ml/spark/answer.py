"""Reads questions as JSON on stdin, and prints Spark's answers as JSON."""

import datetime
import decimal
import json
import math
import sys
import tempfile
from pathlib import Path

import pyspark
from pyspark.ml import (
    Estimator,
    classification,
    clustering,
    evaluation,
    feature,
    regression,
)
from pyspark.ml.linalg import Vector
from pyspark.ml.stat import Correlation
from pyspark.sql import Row, SparkSession
from pyspark.sql import functions as F

METRICS = {
    "binary": ["areaUnderROC", "areaUnderPR"],
    "multiclass": [
        "accuracy",
        "f1",
        "weightedPrecision",
        "weightedRecall",
        "weightedTruePositiveRate",
        "weightedFalsePositiveRate",
        "weightedFMeasure",
        "hammingLoss",
        "logLoss",
    ],
    "byLabel": [
        "precisionByLabel",
        "recallByLabel",
        "fMeasureByLabel",
        "truePositiveRateByLabel",
        "falsePositiveRateByLabel",
    ],
    "regression": ["rmse", "mse", "mae", "r2", "var"],
}
EXPRESSIONS_PER_QUERY = 40


def plain(value):
    """A value that JSON holds without loss."""
    if isinstance(value, Vector):
        value = value.toArray().tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, Row):
        value = value.asDict()
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, datetime.datetime):
        text = value.isoformat()
        return (text.removesuffix("000") if value.microsecond else text) + "Z"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, int) and abs(value) >= 2**53:
        return str(value)
    return value


def first_line(error):
    return str(error).strip().splitlines()[0][:60]


def load(spark, table, path):
    if "path" in table:
        frame = spark.read.csv(table["path"], inferSchema=True, **table["spark"])
    else:
        path.write_text("\n".join(json.dumps(row) for row in table["rows"]))
        # A long beyond 2^53 comes as text, which Spark's reader does not take for a long.
        longs = [name for name, kind in table["types"].items() if kind == "long"]
        types = table["types"] | dict.fromkeys(longs, "string")
        schema = ", ".join(f"`{name}` {kind}" for name, kind in types.items())
        frame = spark.read.json(str(path), schema=schema)
        frame = frame.withColumns({name: frame[name].cast("long") for name in longs})
    return frame.withColumn("_row", F.monotonically_increasing_id()).localCheckpoint()


def columns_of(frame, expressions):
    """The type and values of each expression. Times are milliseconds since 1970, and intervals are text."""
    names = [f"c{index}" for index in range(len(expressions))]
    columns = [F.expr(e).alias(n) for e, n in zip(expressions, names)]
    # A window function reorders the rows.
    frame = frame.select("_row", *columns).orderBy("_row").drop("_row")
    kinds = [kind for _, kind in frame.dtypes]
    readable = [
        f"unix_micros(timestamp({name})) / 1000d"
        if kind in ("date", "timestamp")
        else f"string({name})"
        if kind.startswith("interval")
        else name
        for name, kind in zip(names, kinds)
    ]
    rows = frame.selectExpr(*readable).collect()
    return [
        {"type": kind, "values": [plain(row[index]) for row in rows]}
        for index, kind in enumerate(kinds)
    ]


def answer_expressions(frame, expressions):
    """One that Spark refuses is found by halving."""
    half = len(expressions) // 2
    if len(expressions) <= EXPRESSIONS_PER_QUERY:
        try:
            return columns_of(frame, expressions)
        except Exception as error:  # noqa: BLE001
            if half == 0:
                return [{"error": first_line(error)}]
    halves = expressions[:half], expressions[half:]
    return [answer for part in halves for answer in answer_expressions(frame, part)]


def answer_by_text(frame, expressions):
    """Most refusals need no data, and finding those first saves many queries."""
    refused = {}
    for text in expressions:
        try:
            frame.selectExpr(text)
        except Exception as error:  # noqa: BLE001
            refused[text] = {"error": first_line(error)}
    rest = [text for text in expressions if text not in refused]
    answers = refused | dict(zip(rest, answer_expressions(frame, rest)))
    return {text: answers[text] for text in expressions}


def with_columns(frame, columns):
    for name, text in columns.items():
        frame = frame.withColumn(name, F.expr(text))
    return frame


CLEANING = {
    "Rename": lambda frame, p: frame.withColumnsRenamed(p["columns"]),
    "WithColumn": lambda frame, p: with_columns(frame, p["columns"]),
    "Filter": lambda frame, p: frame.where(p["condition"]),
    "FillNull": lambda frame, p: frame.na.fill(p["value"], p.get("columns")),
    "DropNull": lambda frame, p: frame.na.drop(
        p.get("how", "any"), subset=p.get("columns")
    ),
}


def numbers(value):
    if isinstance(value, list):
        return [numbers(item) for item in value]
    return float(value) if value in ("Infinity", "-Infinity", "NaN") else value


def fit(spec, frame):
    """The stage, as a function of a frame."""
    kind = spec["type"]
    params = {key: numbers(value) for key, value in spec.items() if key != "type"}
    if kind in CLEANING:
        return lambda rows: CLEANING[kind](rows, params)
    modules = feature, classification, regression, clustering
    module = next(module for module in modules if hasattr(module, kind))
    stage = getattr(module, kind)(**params)
    return (stage.fit(frame) if isinstance(stage, Estimator) else stage).transform


def answer_pipeline(case, tables):
    train, test = tables[case["train"]], tables[case["test"]]
    try:
        for spec in case["stages"]:
            transform = fit(spec, train)
            train, test = transform(train), transform(test)
        rows, *columns = columns_of(test, ["_row", *case["outputs"]])
    except Exception as error:  # noqa: BLE001
        return {"error": first_line(error)}
    return {"rows": rows["values"], "columns": columns}


def answer_metrics(case, tables):
    frame = tables[case["table"]]
    frame = feature.VectorAssembler(inputCols=case["vector"], outputCol="v").transform(
        frame
    )

    def measure(evaluator, group):
        return {
            name: plain(evaluator.setMetricName(name).evaluate(frame))
            for name in METRICS[group]
        }

    if case["task"] == "regression":
        return {"metrics": measure(evaluation.RegressionEvaluator(), "regression")}
    if case["task"] == "clustering":
        distance = "cosine" if case.get("distanceMeasure") else "squaredEuclidean"
        evaluator = evaluation.ClusteringEvaluator(
            featuresCol="v", distanceMeasure=distance
        )
        return {"metrics": {"silhouette": evaluator.evaluate(frame)}}
    multiclass = evaluation.MulticlassClassificationEvaluator(probabilityCol="v")
    metrics = measure(multiclass, "multiclass")
    if len(case["vector"]) == 2:
        # By default Spark thins the curve to 1,000 points.
        binary = evaluation.BinaryClassificationEvaluator(
            rawPredictionCol="v", numBins=0
        )
        metrics |= measure(binary, "binary")
    by_label = [
        measure(multiclass.setMetricLabel(float(label)), "byLabel")
        for label in range(len(case["vector"]))
    ]
    return {"metrics": metrics, "byLabel": by_label}


def answer_correlation(case, tables):
    assembler = feature.VectorAssembler(inputCols=case["columns"], outputCol="v")
    frame = assembler.transform(tables[case["table"]])
    matrix = Correlation.corr(frame, "v", case["method"]).head()[0]
    return plain(matrix.toArray().tolist())


def main():
    questions = json.load(sys.stdin)
    with tempfile.TemporaryDirectory() as folder:
        spark = (
            SparkSession.builder.master("local[1]")
            .config("spark.ui.enabled", "false")
            .config("spark.ui.showConsoleProgress", "false")
            .config("spark.sql.ansi.enabled", "false")
            .config("spark.sql.legacy.timeParserPolicy", "CORRECTED")
            .config("spark.sql.session.timeZone", "UTC")
            .config("spark.sql.shuffle.partitions", "1")
            .config("spark.sql.adaptive.enabled", "false")
            .config("spark.sql.codegen.wholeStage", "false")
            .config("spark.sql.warehouse.dir", folder)
            .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1")
            .getOrCreate()
        )
        spark.sparkContext.setLogLevel("OFF")
        tables = {
            name: load(spark, table, Path(folder, f"{name}.json"))
            for name, table in questions["tables"].items()
        }
        answers = {"spark": pyspark.__version__, "expressions": {}}
        for table, texts in questions["expressions"].items():
            answers["expressions"] |= answer_by_text(tables[table], texts)
        for kind, answer in [
            ("pipelines", answer_pipeline),
            ("metrics", answer_metrics),
            ("correlations", answer_correlation),
        ]:
            answers[kind] = {
                name: answer(case, tables) for name, case in questions[kind].items()
            }
        spark.stop()
    json.dump(answers, sys.stdout)


main()
