"""Trains the Titanic pipeline in XGBoost4J-Spark, and saves it beside Spark's answers for passengers it has not seen.

The arguments: the folder to write, the release, the folder of its jars, and the files to train on and to score.
"""

import json
import sys
from pathlib import Path

from booster_recorder import encoder, fit_in_jvm, start_with_jars
from pyspark.ml.feature import StringIndexer, VectorAssembler
from xgboost4j import ALLOWED, SCORING, estimator

out = Path(sys.argv[1])
spark = start_with_jars(sys.argv[3])
train, test = (spark.read.csv(path, header=True, inferSchema=True, escape='"') for path in sys.argv[4:6])

texts = ["Sex", "Cabin", "Embarked"]
indexes, vectors = ([f"{name}{suffix}" for name in ["Sex", "Embarked"]] for suffix in ["Index", "Vector"])
features = ["Pclass", "Age", "SibSp", "Parch", "Fare", "CabinIndex", *vectors]
stages = [
    StringIndexer(inputCols=texts, outputCols=[f"{name}Index" for name in texts], handleInvalid="keep"),
    encoder(indexes, vectors),
    VectorAssembler(inputCols=features, outputCol="features", handleInvalid="keep"),
]
params = {"objective": "binary:logistic", "num_round": 100, "max_depth": 6, **ALLOWED}
model = fit_in_jvm(estimator("Classifier", params, {"labelCol": "Survived"}), stages, train, **SCORING)
model.save(str(out / "model"))

stored = [type(row.features).__name__ for row in model.features.transform(test).collect()]
assert {"SparseVector", "DenseVector"} == set(stored), "the passengers must show both of Spark's ways to store a row"
passengers = [json.dumps(row.asDict()) for row in test.collect()]
answers = [
    json.dumps({"PassengerId": row.PassengerId, "prediction": row.prediction, "probability": list(row.probability)})
    for row in model.transform(test).collect()
]
for name, lines in [("passengers", passengers), ("answers", answers)]:
    (out / f"{name}.jsonl").write_text("\n".join(lines) + "\n")
