"""Records models in Spark 2, whose arithmetic differs in the last digit from that of later releases.

Up to 2.2 a tree splits on values of the data themselves. So each pipeline ends in a deep tree, and scores the rows
that it was trained on.
"""

import random
import sys
from pathlib import Path

from pyspark.ml import Pipeline
from pyspark.ml import feature as f
from pyspark.ml.regression import DecisionTreeRegressor
from spark_recorder import NUMBERS, answered, start_spark, write_cases

INTO = {"inputCol": "raw", "outputCol": "features"}
STAGES = {
    "max-abs": lambda: f.MaxAbsScaler(**INTO),
    "min-max": lambda: f.MinMaxScaler(**INTO),
    "min-max-shifted": lambda: f.MinMaxScaler(min=-0.3, max=2.9, **INTO),
    "standard": lambda: f.StandardScaler(**INTO),
    "centred": lambda: f.StandardScaler(withMean=True, **INTO),
    "only-centred": lambda: f.StandardScaler(withMean=True, withStd=False, **INTO),
    **{f"norm-{p}": lambda p=p: f.Normalizer(p=p, **INTO) for p in (1.0, 2.0, float("inf"))},
    "pca": lambda: f.PCA(k=2, **INTO),
}


def make_row(rng, zeros):
    return {name: 0.0 if rng.random() < zeros else float(rng.randint(-400, 900)) / 10 for name in NUMBERS}


def main(out):
    spark = start_spark()
    rng = random.Random(2)
    lines = []
    # Spark stores a row that is mostly zeros as a sparse vector, and has other code for those.
    for storage, zeros in [("dense", 0.0), ("sparse", 0.5)]:
        rows = [make_row(rng, zeros) for _ in range(60)]
        values = [(index, *row.values(), rng.random()) for index, row in enumerate(rows)]
        frame = spark.createDataFrame(values, ["id", *NUMBERS, "label"]).cache()
        for name, make in STAGES.items():
            assembler = f.VectorAssembler(inputCols=NUMBERS, outputCol="raw")
            model = Pipeline(stages=[assembler, make(), DecisionTreeRegressor(maxDepth=8, maxBins=64)]).fit(frame)
            lines.append(answered({"name": f"{name}-{storage}", "outputs": ["prediction"]}, model, rows, frame, out))
    write_cases(lines, out)


main(Path(sys.argv[1]))
