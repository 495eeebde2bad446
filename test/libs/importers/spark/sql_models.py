"""Fits a Spark pipeline whose features come from SQL, and records it with its answers in the given folder."""

import json
import random
import sys
from datetime import date, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from pyspark.ml import Pipeline
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import SQLTransformer, VectorAssembler
from spark_recorder import answered, start_spark, write_cases

SCHEMA = "id long, visitor int, url string, cart string, search string, joined string, seen string, label double"
PARTS = r"""
SELECT *, visitor + 1 AS follower, parse_url(url, 'HOST') AS host, to_date(seen) - to_date(joined) AS age,
  from_json(cart, 'items ARRAY<STRUCT<sku: STRING, price: DOUBLE>>, coupon INT') AS basket,
  filter(split(lower(search), ' '), word -> length(word) > 2) AS words
FROM __THIS__
"""
FEATURES = r"""
SELECT *, pmod(hash(visitor, follower), 8) AS f0, pmod(xxhash64(host), 5) AS f1, CAST(age AS INT) AS f2,
  size(filter(basket.items, item -> item.price > basket.coupon)) AS f3, size(array_distinct(words)) AS f4,
  levenshtein(search, 'red shoes') AS f5, timestampdiff(MONTH, joined, next_day(seen, 'MON')) AS f6,
  coalesce(map('shop.example', 1, 'example.com', 2)[host], 0) AS f7, regexp_count(url, '[?&]') AS f8,
  coalesce(ceil(array_max(basket.items.price), -1), 0) AS f9, pmod(crc32(format_string('%04d', visitor)), 3) AS f10
FROM __THIS__
"""
URLS = ["https://shop.example/a?q=1&r=2", "http://example.com", "http://example.com/a b", "/cart?x"]


def visit(rng):
    joined = date(2023, 1, 31) + timedelta(days=rng.randrange(60))
    items = [{"sku": "é", "price": round(rng.expovariate(0.05), 2)} for _ in range(rng.randrange(4))]
    cart = json.dumps({"items": items, "coupon": rng.choice([5, 20, "none"])})
    return {
        "visitor": rng.randrange(1000),
        "url": rng.choice(URLS),
        "cart": rng.choice([cart, cart, cart, cart[:-3], None]),
        "search": " ".join(rng.choices(["Red", "red", "shoes", "a", "😀😀😀"], k=rng.randrange(5))),
        "joined": str(joined),
        "seen": str(joined + timedelta(days=rng.randrange(400))),
    }


def main(out):
    spark = start_spark(**{"spark.sql.ansi.enabled": "false", "spark.sql.session.timeZone": "UTC"})
    rng = random.Random(4)
    rows = [visit(rng) for _ in range(60)]
    frame = spark.createDataFrame([(at, *row.values(), float(at % 2)) for at, row in enumerate(rows)], SCHEMA)
    stages = [
        SQLTransformer(statement=PARTS),
        SQLTransformer(statement=FEATURES),
        VectorAssembler(inputCols=[f"f{n}" for n in range(11)], outputCol="features"),
        LogisticRegression(maxIter=5),
    ]
    case = {"name": "visits", "outputs": ["features", "probability"], "options": {"types": {"visitor": "int"}}}
    write_cases([answered(case, Pipeline(stages=stages).fit(frame), rows, frame, out)], out)


main(Path(sys.argv[1]))
