"""Fits Spark pipelines with window functions, and saves each in the given folder with its data and Spark's answers."""

import random
import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path

from pyspark.ml import Pipeline
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import SQLTransformer, StringIndexer, VectorAssembler
from pyspark.sql import SparkSession

SCHEMA = "id long, card string, shop long, at timestamp, amount double, country string, online boolean, label double"

NAMED = """
SELECT *, count(*) OVER hour AS f0, amount / avg(amount) OVER hour AS f1, size(collect_set(country) OVER hour) AS f2,
  count_if(online) OVER hour AS f3, coalesce(unix_timestamp(at) - unix_timestamp(lag(at) OVER ever), 0) AS f4,
  row_number() OVER (PARTITION BY shop ORDER BY at) AS f5
FROM __THIS__
WINDOW ever AS (PARTITION BY card ORDER BY at),
  hour AS (PARTITION BY card ORDER BY at RANGE BETWEEN INTERVAL 1 HOUR PRECEDING AND CURRENT ROW)
"""
# Spark's usual way to a frame in seconds, and then a window over that window's values.
SECONDS = """
SELECT id, card, shop, at, country, label, hour(at) AS f0,
  sum(amount) OVER (PARTITION BY card ORDER BY CAST(at AS LONG) RANGE BETWEEN 3600 PRECEDING AND CURRENT ROW) AS f1
FROM __THIS__
"""
STACKED = "SELECT *, max(f1) OVER (PARTITION BY shop, card ORDER BY at ROWS 2 PRECEDING) AS f2 FROM __THIS__"
AHEAD = "SELECT *, lead(amount, 1, 0) OVER (PARTITION BY card ORDER BY at) AS f0 FROM __THIS__"


def payments(rng, count):
    for index, minute in enumerate(rng.sample(range(600), count)):
        amount = round(rng.expovariate(0.02), 2)
        yield (
            index,
            rng.choice(["a", "b", "7", None]),
            rng.choice([1, 2**53, 2**53 + 1]),
            datetime(2024, 3, 1, tzinfo=timezone.utc) + timedelta(minutes=minute),
            amount,
            rng.choice(["de", "fr", "pt"]),
            rng.choice([True, False, None]),
            float(amount + rng.gauss(0, 40) > 60),
        )


def pipeline(statements, count):
    return Pipeline(
        stages=[
            *(SQLTransformer(statement=statement) for statement in statements),
            StringIndexer(inputCol="country", outputCol="place"),
            VectorAssembler(inputCols=["place", *(f"f{n}" for n in range(count))], outputCol="features"),
            LogisticRegression(maxIter=5),
        ]
    )


def main(out):
    spark = (
        SparkSession.builder.master("local[1]")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "1")
        .config("spark.sql.session.timeZone", "UTC")
        .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        .getOrCreate()
    )
    data = spark.createDataFrame(list(payments(random.Random(3), 120)), SCHEMA).coalesce(1).cache()
    data.write.parquet(str(out / "data"))
    for name, statements, count in [("named", [NAMED], 6), ("stacked", [SECONDS, STACKED], 3), ("ahead", [AHEAD], 1)]:
        model = pipeline(statements, count).fit(data)
        model.save(str(out / name))
        scored = model.transform(data).orderBy("id").select("probability").collect()
        (out / f"{name}.csv").write_text("".join(f"{float(row[0][1])!r}\n" for row in scored))
    for checksum in list(out.rglob("*.crc")):
        checksum.unlink()


main(Path(sys.argv[1]))
