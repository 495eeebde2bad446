"""Spark Structured Streaming as a peer. `train` fits and saves the pipeline; `score` streams until it is killed."""
import json
import sys
from collections import namedtuple

from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.classification import GBTClassifier, LogisticRegression
from pyspark.ml.feature import (
    IDF,
    HashingTF,
    RegexTokenizer,
    SQLTransformer,
    StopWordsRemover,
    StringIndexer,
    VectorAssembler,
)
from pyspark.ml.functions import vector_to_array
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

TEXT = ["Sex", "Cabin", "Embarked"]


def session(cores, **more):
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        # Otherwise the optimiser may parse a record once for each field.
        "spark.sql.optimizer.enableJsonExpressionOptimization": "false",
        "spark.driver.extraJavaOptions": "-XX:+UseParallelGC",
        **more,
    }
    spark = SparkSession.builder.master(f"local[{cores}]").config(map=settings).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    return spark


def titanic_stages():
    indexes = [name + "Index" for name in TEXT]
    features = ["Pclass", "FilledAge", "SibSp", "Parch", "Fare", *(name + "Rank" for name in TEXT)]
    # Arithmetic drops an index's metadata. Spark's trees then compare it, as the others' do, which is quicker for them
    # than to look it up in a set of categories.
    ranks = ", ".join(f"{name}Index + 1 AS {name}Rank" for name in TEXT)
    return [
        SQLTransformer(statement="SELECT *, coalesce(Age, 0) AS FilledAge FROM __THIS__"),
        StringIndexer(inputCols=TEXT, outputCols=indexes, handleInvalid="keep"),
        SQLTransformer(statement=f"SELECT *, {ranks} FROM __THIS__"),
        VectorAssembler(inputCols=features, outputCol="features"),
        GBTClassifier(labelCol="Survived", maxIter=100, maxDepth=6, maxBins=256, seed=1),
    ]


def sentiment_stages():
    return [
        RegexTokenizer(inputCol="text", outputCol="words", pattern="\\W+"),
        StopWordsRemover(inputCol="words", outputCol="terms", locale="en_US"),
        HashingTF(inputCol="terms", outputCol="counts"),
        IDF(inputCol="counts", outputCol="features", minDocFreq=5),
        LogisticRegression(labelCol="positive", maxIter=20, regParam=0.1),
    ]


# A schema has only the fields that the job uses, so that from_json skips the rest.
Workload = namedtuple("Workload", "stages schema key label")
WORKLOADS = {
    "titanic": Workload(
        titanic_stages,
        "PassengerId long, Pclass double, Sex string, Age double, SibSp double, Parch double, Fare double, "
        "Cabin string, Embarked string",
        "PassengerId",
        "Survived",
    ),
    "sentiment": Workload(sentiment_stages, "id long, text string", "id", "positive"),
}


def train(job):
    spark = session(2)
    stages, schema, key, label = WORKLOADS[job["workload"]]
    rows = spark.read.json(job["train"], f"{schema}, {label} double").coalesce(1).cache()
    model = Pipeline(stages=stages()).fit(rows)
    model.write().overwrite().save(job["model"])
    sample = model.transform(spark.read.json(job["sample"], schema)).orderBy(key).select("probability")
    print(json.dumps([row.probability[1] for row in sample.collect()]))


def score(job):
    _, schema, key, _ = WORKLOADS[job["workload"]]
    spark = session(job["cores"], **{"spark.jars": job["jars"], **job["conf"]})
    kafka = {"kafka.bootstrap.servers": job["brokers"]}
    records = spark.readStream.format("kafka").options(
        subscribe=job["input"], startingOffsets="earliest", **kafka, **job["source"]).load()
    fields = records.select(
        "key", "topic", "partition", "offset", F.from_json(F.col("value").cast("string"), schema).alias("record"))
    scored = PipelineModel.load(job["model"]).transform(fields.select("*", "record.*").drop("record"))
    value = F.to_json(F.struct(
        F.concat_ws(":", "topic", "partition", "offset").alias("id"),
        F.lit(job["workload"]).alias("model"),
        F.lit(1).alias("version"),
        "prediction",
        vector_to_array("probability").alias("probability"),
        F.struct(key).alias("values"),
    ))
    writer = scored.select("key", "partition", value.alias("value")).writeStream.format("kafka").options(
        topic=job["output"], checkpointLocation=job["checkpoint"], **kafka, **job["sink"])
    if job.get("realTime"):
        writer = writer.outputMode("update").trigger(realTime="5 minutes")
    writer.start().awaitTermination()


if __name__ == "__main__":
    {"train": train, "score": score}[sys.argv[1]](json.loads(sys.argv[2]))
