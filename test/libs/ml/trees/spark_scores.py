"""Reads contests and tables on stdin. Prints Spark's held-out area under ROC of class 1, or R², on each table."""

import json
import sys

from pyspark.ml import classification, regression
from pyspark.ml.evaluation import BinaryClassificationEvaluator, RegressionEvaluator
from pyspark.ml.feature import StringIndexerModel, VectorAssembler
from pyspark.ml.functions import vector_to_array
from pyspark.sql import SparkSession

given = json.load(sys.stdin)
spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.shuffle.partitions", "1")
    .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    .getOrCreate()
)
columns = [*given["numbers"], "label", "grade", "target", "weight"]
indexer = StringIndexerModel.from_labels([f"c{n}" for n in range(6)], inputCol="color", outputCol="index")
assembler = VectorAssembler(inputCols=[*given["numbers"], "index"], outputCol="features")


def frame(rows):
    values = [(*(float(row[name]) for name in columns), row["color"]) for row in rows]
    return assembler.transform(indexer.transform(spark.createDataFrame(values, [*columns, "color"]))).localCheckpoint()


def score(train, held, seed, type, **params):
    label = params["labelCol"]
    classifies = type.endswith("Classifier")
    scored = getattr(classification if classifies else regression, type)(seed=seed, **params).fit(train).transform(held)
    if not classifies:
        return RegressionEvaluator(labelCol=label, metricName="r2").evaluate(scored)
    scored = scored.withColumn("positive", (scored[label] == 1).cast("double"))
    scored = scored.withColumn("chance", vector_to_array("probability")[1])
    area = BinaryClassificationEvaluator(rawPredictionCol="chance", labelCol="positive", numBins=0)
    return area.evaluate(scored)


tables = [(frame(table["train"]), frame(table["held"]), table["seed"]) for table in given["tables"]]
scores = {name: [score(*table, **params) for table in tables] for name, params in given["contests"].items()}
print(json.dumps(scores, indent=1))
