"""Between them, these models hold every stage that can be imported from Spark."""

import math

from pyspark.ml import Pipeline
from pyspark.ml import classification as c
from pyspark.ml import feature as f
from pyspark.ml import regression as r
from pyspark.ml.clustering import KMeans
from pyspark.ml.evaluation import BinaryClassificationEvaluator, RegressionEvaluator
from pyspark.ml.tuning import CrossValidator, ParamGridBuilder, TrainValidationSplit
from spark_recorder import NUMBERS

CLASSIFIED = ["prediction", "probability", "rawPrediction"]
CATEGORIES = ["color", "city", "grade", "code"]
INDEXES = [f"{name}_index" for name in CATEGORIES]


def assemble(*more, into="features", invalid="keep"):
    return f.VectorAssembler(inputCols=[*NUMBERS, *more], outputCol=into, handleInvalid=invalid)


def index(invalid="keep"):
    return f.StringIndexer(inputCols=CATEGORIES, outputCols=INDEXES, handleInvalid=invalid)


def encode(**params):
    return f.OneHotEncoder(inputCols=INDEXES[:2], outputCols=["color_hot", "city_hot"], **params)


def case(name, stages, outputs, **more):
    return {"name": name, "estimator": Pipeline(stages=stages), "outputs": outputs, **more}


def tree_pipelines():
    kinds = f.StringIndexer(inputCol="kind", outputCol="class", stringOrderType="alphabetAsc")
    spell = f.IndexToString(inputCol="prediction", outputCol="spelled", labels=["high", "low", "middle"])
    indexed = [index(), assemble(*INDEXES, "flag")]
    hot = [Pipeline(stages=[index(), Pipeline(stages=[encode()])]), assemble("color_hot", "city_hot")]
    shape = {"maxDepth": 4, "seed": 1}
    forest = c.RandomForestClassifier(labelCol="class", numTrees=4, **shape).setThresholds([0.3, 0.5, 0.2])
    averaged = r.RandomForestRegressor(labelCol="target", numTrees=4, **shape)
    for name, stages, outputs in [
        ("tree-classifier", [kinds, *indexed, c.DecisionTreeClassifier(labelCol="class", **shape)], CLASSIFIED),
        ("forest-classifier", [kinds, *indexed, forest, spell], [*CLASSIFIED, "spelled"]),
        ("gbt-classifier-nested", [*hot, c.GBTClassifier(maxIter=3, **shape)], CLASSIFIED),
        ("tree-regressor", [*hot, r.DecisionTreeRegressor(labelCol="target", **shape)], ["prediction"]),
        ("forest-regressor", [*indexed, averaged], ["prediction"]),
        ("gbt-regressor", [*indexed, r.GBTRegressor(labelCol="target", maxIter=3, **shape)], ["prediction"]),
    ]:
        yield case(name, stages, outputs, strange="missing")


def linear_pipelines():
    hot = [index(), encode(dropLast=False, handleInvalid="keep"), assemble("color_hot", "city_hot", into="raw")]
    scale = f.StandardScaler(inputCol="raw", outputCol="features", withMean=True)
    binomial = c.LogisticRegression(maxIter=8, threshold=0.3)
    yield case("logistic", [*hot, scale, binomial], CLASSIFIED, strange="categories")

    kinds = f.StringIndexer(inputCol="kind", outputCol="class")
    skipping = [index("skip"), encode(), assemble("color_hot", "city_hot", *INDEXES[2:], invalid="skip")]
    lasso = c.LogisticRegression(labelCol="class", maxIter=8, regParam=0.1, elasticNetParam=1.0)
    yield case("sparse-multinomial-skipping", [kinds, *skipping, lasso], CLASSIFIED, strange="missing")

    scale = f.MinMaxScaler(inputCol="raw", outputCol="features", min=-1.0, max=2.0)
    linear = r.LinearRegression(labelCol="target", regParam=0.3, elasticNetParam=1.0)
    yield case("linear", [*hot, scale, linear], ["prediction"], strange="categories")

    for measure in ["euclidean", "cosine"]:
        means = KMeans(k=4, maxIter=3, seed=1, initMode="random", distanceMeasure=measure)
        yield case(f"kmeans-{measure}", [assemble("grade"), means], ["prediction"])


def feature_pipelines():
    splits = [-math.inf, -1.0, 0.0, 2.0, math.inf]
    stages = [
        f.Imputer(inputCols=["gap", "visits"], outputCols=["gap_filled", "visits_filled"]),
        f.Bucketizer(inputCol="x2", outputCol="bucket", splits=splits, handleInvalid="keep"),
        f.QuantileDiscretizer(inputCols=NUMBERS[:2], outputCols=["q0", "q1"], numBuckets=4, handleInvalid="keep"),
        f.Binarizer(inputCol="x2", outputCol="positive"),
        f.Binarizer(inputCols=["x0", "grade"], outputCols=["b0", "b1"], thresholds=[0.5, 2.0]),
    ]
    outputs = ["gap_filled", "visits_filled", "bucket", "q0", "q1", "positive", "b0", "b1"]
    yield case("scalars", stages, outputs, strange="missing", options={"types": {"visits": "long", "gap": "double"}})

    stages = [
        index(),
        encode(),
        assemble("color_hot", "grade_index", into="raw"),
        f.VectorSizeHint(inputCol="raw", size=8),
        f.PCA(inputCol="raw", outputCol="pca", k=2),
        f.MaxAbsScaler(inputCol="raw", outputCol="scaled"),
        f.Normalizer(inputCol="raw", outputCol="unit", p=math.inf),
        f.Binarizer(inputCol="raw", outputCol="above", threshold=0.5),
        f.VectorSlicer(inputCol="raw", outputCol="sliced", indices=[4, 0], names=["x2", "color_hot_blue"]),
        f.Interaction(inputCols=["x0", "code_index", "sliced"], outputCol="crossed"),
        f.IndexToString(inputCol="city_index", outputCol="spelled"),
    ]
    outputs = ["pca", "scaled", "unit", "above", "sliced", "crossed", "spelled"]
    yield case("vectors", stages, outputs, strange="categories")

    stages = [
        f.VectorAssembler(inputCols=["x2", "grade", "flag", "code"], outputCol="raw"),
        f.ChiSqSelector(featuresCol="raw", outputCol="chosen", numTopFeatures=2),
        f.VectorIndexer(inputCol="raw", outputCol="skipped", maxCategories=3, handleInvalid="skip"),
        f.Interaction(inputCols=["skipped", "x0"], outputCol="crossed"),
        assemble("grade", into="mixed"),
        f.VectorIndexer(inputCol="mixed", outputCol="features", maxCategories=4, handleInvalid="keep"),
        r.DecisionTreeRegressor(labelCol="target", maxDepth=4),
    ]
    outputs = ["chosen", "skipped", "crossed", "features", "prediction"]
    yield case("selected-and-indexed", stages, outputs, strange="categories")

    statement = (
        "SELECT *, log(1 + x1) AS logged, CASE WHEN color = 'red' THEN 1 ELSE 0 END AS red, upper(city) AS town, "
        "coalesce(visits, 0) / 4 AS rate, CAST(flag AS INT) AS flagged FROM __THIS__ WHERE x0 > -1.5"
    )
    stages = [
        f.SQLTransformer(statement=statement),
        f.StringIndexer(inputCol="town", outputCol="town_index", handleInvalid="keep"),
        assemble("logged", "red", "town_index", "rate", "flagged"),
        r.LinearRegression(labelCol="target"),
    ]
    yield case("sql", stages, ["features", "prediction"], strange="categories")


def tuned_pipelines():
    logistic = c.LogisticRegression(maxIter=3)
    tuner = CrossValidator(
        estimator=Pipeline(stages=[assemble(), logistic]),
        estimatorParamMaps=ParamGridBuilder().addGrid(logistic.regParam, [0.01, 10.0]).build(),
        evaluator=BinaryClassificationEvaluator(),
        numFolds=2,
        seed=1,
    )
    yield {"name": "cross-validated", "estimator": tuner, "outputs": CLASSIFIED}

    linear = r.LinearRegression(labelCol="target")
    tuner = TrainValidationSplit(
        estimator=linear,
        estimatorParamMaps=ParamGridBuilder().addGrid(linear.regParam, [0.01, 10.0]).build(),
        evaluator=RegressionEvaluator(labelCol="target"),
        seed=1,
    )
    yield case("tuner-as-a-stage", [assemble(), tuner], ["prediction"])


def pipelines():
    return [*tree_pipelines(), *linear_pipelines(), *feature_pipelines(), *tuned_pipelines()]


def bare_models():
    common = {"prepare": assemble().transform, "outputs": CLASSIFIED, "options": {"features": NUMBERS}}
    return [
        {"name": "bare-logistic", "estimator": c.LogisticRegression(maxIter=5, family="multinomial"), **common},
        {"name": "bare-gbt", "estimator": c.GBTClassifier(maxIter=2, maxDepth=3), "strange": "missing", **common},
    ]


def unsupported():
    stages = [
        assemble(into="raw"),
        f.DCT(inputCol="raw", outputCol="waves"),
        f.StandardScaler(inputCol="waves", outputCol="features"),
        f.SQLTransformer(statement="SELECT *, max(x0) OVER (PARTITION BY color) AS top FROM __THIS__"),
        c.FMClassifier(maxIter=1),
    ]
    return case("unsupported", stages, [], refused=["DCT", "SQLTransformer", "FMClassificationModel"])
