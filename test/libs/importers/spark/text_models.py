"""Fits text stages on seeded texts, and records the models, their answers and what they learned in a folder."""

import json
import random
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from pyspark.ml import Pipeline
from pyspark.ml import classification as models
from pyspark.ml import feature as features
from spark_recorder import answered, save, start_spark, write_cases

COMMON = ["The", "the", "a", "is", "I", "don't", "film", "plot", "it", "東京", "café", "42", "e-mail"]
WORDS = {
    0: ["bad", "Dull", "awful!", "never", "ΚΑΚΟΣ", "😞", "kötü", "worst,"],
    1: ["good", "GREAT", "fine.", "superb", "ΚΑΛΟΣ", "😀", "İyi", "best_ever"],
    2: ["so-so", "okay", "Meh", "naïve", "fair", "普通"],
}
AWKWARD = [
    "",
    " ",
    "  two  leading, and trailing  ",
    "tab\tline\nfeed\x0bform\x0creturn\r\nend\n",
    "no\u00a0break\u2003em\u3000wide\u0085next\u2028line\x1fthe\u200bend",
    "Café CAFÉ cafe\u0301 naïve Straße ẞ ǅ ﬁn",
    "İSTANBUL Istanbul ıI İ I IS İS I\u0307S",
    "ΟΔΟΣ ΟΔΟΣ. Σ ΣΑΣ ΟΔΟΣ-Α ΑΣ1Α ΟΔΟΣ,Α ΑΣ'Σ Α:Σ",
    "東京タワーは good 普通、ですね。한국어",
    "😀 good😀bad 👨\u200d👩\u200d👧 🇹🇷 \U00010400\U00010428 x",
    "#tag @you http://a.b/c?d=1 3.14 1,000 $5 _under_ a_b",
    "!!!",
    "x" * 300 + " a ab abc abcd abcde é éa éab",
    "good good good good bad bad the",
]
SCHEMA = "id long, text string, given array<string>, x double, y double, weight double, label double, kind double"


def make_row(rng, text=None):
    kind = rng.randrange(3)
    pools = [COMMON, COMMON, WORDS[kind], WORDS[kind], WORDS[rng.randrange(3)]]
    if text is None:
        text = " ".join(rng.choice(rng.choice(pools)) for _ in range(rng.randint(1, 12)))
    return {
        "text": text,
        "given": text.split(" ") if text else [],
        "x": round(rng.gauss(kind, 1), 3),
        "y": rng.choice([0.0, round(rng.expovariate(1 / (1 + kind)), 2)]),
        "weight": rng.choice([0.5, 1.0, 3.0]),
        "label": float(kind == 1),
        "kind": float(kind),
    }


def stage(kind, source=None, target=None, **params):
    """As a spec has it, which is by Spark's names."""
    return {"type": kind, **({"inputCol": source, "outputCol": target} if source else {}), **params}


def regex(**params):
    return stage("RegexTokenizer", "text", "words", **params)


PLAIN = stage("Tokenizer", "text", "words")
CASED = regex(toLowercase=False)
SCORES = ["prediction", "probability", "rawPrediction"]
PATTERNS = {
    "default": {},
    "non-word": {"pattern": r"\W"},
    "non-words-with-empties": {"pattern": r"\W+", "minTokenLength": 0},
    "words": {"pattern": r"\w+", "gaps": False, "toLowercase": False},
    "bounded-words": {"pattern": r"\b\w\w+\b", "gaps": False},
    "letters": {"pattern": r"[^\p{L}\p{Nd}']+", "minTokenLength": 2},
    "unicode-words": {"pattern": r"(?U)\w+|\p{So}", "gaps": False},
    "tweets": {"pattern": r"https?://\S+|[#@]\w+|\d+(?:[.,]\d+)*|[a-z]+", "gaps": False},
    "commas": {"pattern": r"\s*[,.]\s*|$", "minTokenLength": 0},
    "characters": {"pattern": ""},
}


def cases(major):
    """Each is a name, its stages and the outputs to compare."""
    yield "tokenizer", [PLAIN], ["words"]
    for name, params in PATTERNS.items():
        yield f"regex-{name}", [regex(**params)], ["words"]
    for name, params in {
        "default": {},
        "case-sensitive": {"caseSensitive": True},
        "own": {"stopWords": ["CAFÉ", "οδος", "İS", "😀"]},
        "tr": {"stopWords": ["is", "ı", "istanbul"], "locale": "tr"},
        "tr-TR": {"stopWords": ["is", "ı", "istanbul"], "locale": "tr_TR"},
    }.items():
        yield f"stop-words-{name}", [CASED, stage("StopWordsRemover", "words", "kept", **params)], ["kept"]
    yield "n-grams", [PLAIN, stage("NGram", "words", "two"), stage("NGram", "given", "four", n=4)], ["two", "four"]
    yield "hashing", [PLAIN, stage("HashingTF", "words", "counts", numFeatures=37)], ["counts"]
    yield "hashing-arrays", [stage("HashingTF", "given", "counts", numFeatures=32, binary=True)], ["counts"]
    for name, params in {
        "default": {},
        "rows": {"minDF": 30, "maxDF": 70, "minTF": 2},
        "shares": {"minDF": 0.1, "maxDF": 0.3, "minTF": 0.2, "binary": True},
    }.items():
        yield f"counts-{name}", [stage("CountVectorizer", "given", "counts", **params)], ["counts"]
    yield "counts-few", [PLAIN, stage("CountVectorizer", "words", "counts", vocabSize=1)], ["counts"]
    hashed = [PLAIN, stage("HashingTF", "words", "counts", numFeatures=64)]
    yield "idf", [*hashed, stage("IDF", "counts", "weighted", minDocFreq=45)], ["weighted"]
    numbers = stage("VectorAssembler", inputCols=["x", "y"], outputCol="features")
    yield "idf-of-numbers", [numbers, stage("IDF", "features", "weighted")], ["weighted"]
    sql = stage("SQLTransformer", statement="SELECT *, size(words) AS count, split(text, ' ') AS parts FROM __THIS__")
    yield "sql", [PLAIN, sql, stage("NGram", "parts", "pairs")], ["count", "pairs"]

    weighted = [
        regex(pattern=r"\W"),
        stage("StopWordsRemover", "words", "kept"),
        stage("HashingTF", "kept", "counts"),
        stage("IDF", "counts", "features"),
    ]
    yield "sentiment", [*weighted, stage("LogisticRegression", regParam=0.1)], SCORES
    yield "bayes-wide", [*weighted, stage("NaiveBayes")], SCORES
    counted = [PLAIN, stage("CountVectorizer", "words", "features")]
    yield "bayes-terms", [*counted, stage("NaiveBayes", labelCol="kind", thresholds=[0.6, 0.1, 0.3])], SCORES
    for kind in ["multinomial", "bernoulli", *(["complement", "gaussian"] if major > 2 else [])]:
        slots = stage("HashingTF", "words", "features", numFeatures=48, binary=kind == "bernoulli")
        bayes = stage("NaiveBayes", modelType=kind, labelCol="kind", weightCol="weight", smoothing=0.3)
        yield f"bayes-{kind}", [PLAIN, slots, bayes], SCORES
    if major > 2:
        yield "forest", [*counted, stage("RandomForestClassifier", numTrees=3, seed=1)], SCORES
        yield "bayes-numbers", [numbers, stage("NaiveBayes", modelType="gaussian", labelCol="kind")], SCORES
        both = stage("StopWordsRemover", inputCols=["words", "given"], outputCols=["first", "second"])
        yield "stop-words-two-columns", [PLAIN, both], ["first", "second"]


def pipeline_of(stages):
    def build(type, **params):
        return (getattr(features, type, None) or getattr(models, type))(**params)

    return Pipeline(stages=[build(**own) for own in stages])


def learned_by(model):
    """What the last stage learned, unless it is too wide to record."""
    last = model.stages[-1]
    if isinstance(last, features.CountVectorizerModel):
        return {"vocabulary": last.vocabulary}
    if isinstance(last, features.IDFModel):
        return {"idf": last.idf.toArray().tolist()}
    if isinstance(last, models.NaiveBayesModel) and last.numFeatures in (2, 48):
        sigma = last.sigma.toArray().tolist() if hasattr(last, "sigma") else []
        return {"pi": last.pi.toArray().tolist(), "theta": last.theta.toArray().tolist(), "sigma": sigma}
    return None


def main(out):
    spark = start_spark()
    rng = random.Random(17)

    def frame(rows):
        return spark.createDataFrame([(index, *row.values()) for index, row in enumerate(rows)], SCHEMA)

    training = [make_row(rng) for _ in range(200)]
    rows = [make_row(rng, text) for text in [*AWKWARD, *[None] * 6]]
    train, test = frame(training).cache(), frame(rows).cache()
    lines = []
    for name, stages, outputs in cases(int(spark.version[0])):
        model = pipeline_of(stages).fit(train)
        line = answered({"name": name, "outputs": outputs}, model, rows, test, out)
        lines.append({**line, "stages": stages, "learned": learned_by(model)})
    save(pipeline_of([regex(pattern=r"(?<=\w)(?=[A-Z])")]).fit(train), out, "look-behind")
    lines.append({"name": "look-behind", "file": "look-behind.zip", "refused": ["RegexTokenizer", "look-behind"]})
    write_cases(lines, out)
    (out / "training.json").write_text(json.dumps({"version": spark.version, "rows": training}))


main(Path(sys.argv[1]))
