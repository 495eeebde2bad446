"""Estimators that hold other estimators."""

import importlib

import numpy as np
import tables as t
from harness import case, fitted, since, transformed
from imblearn import pipeline as imbalanced
from imblearn.over_sampling import SMOTE, RandomOverSampler
from imblearn.under_sampling import RandomUnderSampler
from sklearn import model_selection as ms
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier, VotingClassifier, VotingRegressor
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler, MinMaxScaler, OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor


def one_hot():
    return OneHotEncoder(handle_unknown="ignore")


def forest():
    return RandomForestClassifier(3, max_depth=2)


def preparation():
    """As most tutorials write it."""
    numbers = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    texts = make_pipeline(SimpleImputer(strategy="constant", fill_value="missing"), one_hot())
    return ColumnTransformer([("numbers", numbers, ["age", "speed"]), ("texts", texts, ["city", "plan"])])


case("pipeline, of a forest", make_pipeline(preparation(), forest()), t.MIXED_GAPS, t.YES_NO)
case("pipeline, of one step", make_pipeline(Ridge()))
inner = make_pipeline(PCA(3), make_pipeline(MinMaxScaler(), LogisticRegression()))
case("pipeline, nested", make_pipeline(make_pipeline(SimpleImputer(), StandardScaler()), inner), t.GAPS, t.COLOURS)
case("pipeline, skipped steps", Pipeline([("a", "passthrough"), ("b", StandardScaler()), ("c", None), ("d", Ridge())]))
transformed("pipeline, ending in a skipped step", Pipeline([("a", StandardScaler()), ("b", "passthrough")]))
sampled = imbalanced.make_pipeline(StandardScaler(), SMOTE(), RandomUnderSampler(), LogisticRegression())
case("pipeline, with samplers", sampled, y=t.ZERO_ONE)
case("pipeline, a sampler first", imbalanced.make_pipeline(RandomOverSampler(), forest()), y=t.COLOURS)
case("pipeline, a sampler after columns", imbalanced.make_pipeline(preparation(), SMOTE(), forest()), t.MIXED, t.YES_NO)
if since(1, 2):
    frames = ColumnTransformer([("a", MinMaxScaler(), ["load", "speed"])], remainder="passthrough")
    again = ColumnTransformer([("b", StandardScaler(), ["remainder__age", "a__speed"])])
    transformed(
        "pipeline, frames between steps", make_pipeline(SimpleImputer(), frames, again).set_output(transform="pandas")
    )


def columns(name, parts, table=t.MIXED, after=(), **settings):
    steps = [(f"step{at}", *part) for at, part in enumerate(parts)]
    transformed(f"columns, {name}", [ColumnTransformer(steps, **settings), *after], table)


def scaled_and_encoded(numbers=("age", "speed"), texts=("plan", "city")):
    listed = [list(own) if isinstance(own, tuple) else own for own in [numbers, texts]]
    return list(zip([StandardScaler(), one_hot()], listed))


columns("by name", scaled_and_encoded())
columns("by position", scaled_and_encoded([2, 0], [-1, 1]))
columns("by position, array", scaled_and_encoded([2, 0], [3, 1]), t.MIXED.but(form="array"))
columns("by mask", scaled_and_encoded([True, False, True, False], np.array([False, True, False, True])))
columns("by slice", scaled_and_encoded(slice(0, None, 2), slice(1, 2)))
columns(
    "by slice of names", [(StandardScaler(), slice("age", "load")), (MinMaxScaler(), slice(None, "age"))], t.NUMBERS
)
columns("by slice from the end", [(StandardScaler(), slice(-3, -1))], t.ARRAY)
columns("by index and array", scaled_and_encoded(t.MIXED.X.columns[[2, 0]], np.array(["plan", "city"])))
columns(
    "by type",
    scaled_and_encoded(make_column_selector(dtype_include="number"), make_column_selector(dtype_exclude="number")),
)
columns("by pattern", [(StandardScaler(), make_column_selector("d$"))], t.NUMBERS)
columns("none for a step", [(MinMaxScaler(), []), *scaled_and_encoded()])
columns("dropped and passed", [("drop", ["city"]), ("passthrough", ["age"]), (one_hot(), ["plan"])])
columns(
    "used twice", [(StandardScaler(), ["zone"]), (one_hot(), ["zone", "member"]), ("passthrough", ["rate"])], t.CODES
)
columns("the rest passed", [(one_hot(), ["city", "plan"])], remainder="passthrough")
columns("the rest passed, array", [(StandardScaler(), [2])], t.ARRAY, remainder="passthrough")
columns("the rest passed, booleans", [(one_hot(), ["zone"])], t.CODES, remainder="passthrough")
columns("the rest transformed", [(StandardScaler(), ["age", "speed"])], remainder=one_hot())
columns("no rest", scaled_and_encoded(), remainder=MinMaxScaler())
columns("weights", scaled_and_encoded(), transformer_weights={"step0": 0.25, "step1": 3})
columns(
    "weights, passed", [("passthrough", ["age"])], t.NUMBERS, remainder="passthrough", transformer_weights={"step0": 2}
)
columns("sparse", scaled_and_encoded(), after=[MaxAbsScaler()], sparse_threshold=1)
columns("dense", scaled_and_encoded(), after=[StandardScaler()], sparse_threshold=0)
columns("a text", [(TfidfVectorizer(), "note"), *scaled_and_encoded()], t.NOTES)
columns("a text by position", [(CountVectorizer(), 4), (CountVectorizer(binary=True), "city")], t.NOTES)
columns("a function", [(FunctionTransformer(np.log1p), ["load"])], t.NUMBERS, remainder="passthrough")
columns("nested", [(preparation(), ["plan", "city", "speed", "age"]), (CountVectorizer(), "note")], t.NOTES)
imputers = [(SimpleImputer(), ["speed", "age"]), (SimpleImputer(strategy="most_frequent"), ["city"])]
second = ColumnTransformer([("texts", one_hot(), [2, 3])], remainder=StandardScaler())
columns("twice in a row", imputers, t.MIXED_GAPS, [second], remainder="passthrough")

transformed("union", FeatureUnion([("a", PCA(2)), ("b", SelectKBest(f_regression, k=1))]))
parts = [("a", "drop"), ("b", make_pipeline(SimpleImputer(), PCA(2))), ("c", SimpleImputer(strategy="median"))]
transformed("union, weights and a dropped part", FeatureUnion(parts, transformer_weights={"b": 0.3}), t.GAPS)
parts = [("words", TfidfVectorizer()), ("letters", CountVectorizer(analyzer="char", max_features=5))]
transformed("union, of texts", FeatureUnion(parts, transformer_weights={"letters": 0.5}), t.DOCUMENTS)
if since(1, 1):
    transformed("union, with the data itself", FeatureUnion([("a", "passthrough"), ("b", PCA(1))]))

GRID = {"C": [0.001, 1.0]}
case("search, grid", ms.GridSearchCV(LogisticRegression(), GRID, cv=2), y=t.COLOURS)
case("search, random", ms.RandomizedSearchCV(Ridge(), {"alpha": [0.1, 50, 900]}, n_iter=2, cv=2), t.ARRAY)
searched = Pipeline([("prepare", preparation()), ("model", GaussianNB())])
case("search, of a pipeline", ms.GridSearchCV(searched, {"model": [LinearSVC()]}, cv=2), t.MIXED_GAPS, t.YES_NO)
case("search, in a pipeline", make_pipeline(PCA(2), ms.GridSearchCV(LogisticRegression(), GRID, cv=2)), y=t.BOOLEAN)
transformed("search, as a transformer", ms.GridSearchCV(PCA(), {"n_components": [1, 3]}, cv=2))
if since(0, 24):
    importlib.import_module("sklearn.experimental.enable_halving_search_cv")
    case("search, halving grid", ms.HalvingGridSearchCV(LogisticRegression(), GRID, cv=2), y=t.YES_NO)
    case("search, halving random", ms.HalvingRandomSearchCV(Ridge(), {"alpha": [0.1, 900]}, cv=2, min_resources=40))


def calibrated_as_is(model, method):
    if since(1, 6):
        return CalibratedClassifierCV(importlib.import_module("sklearn.frozen").FrozenEstimator(model), method=method)
    return CalibratedClassifierCV(model, method=method, cv="prefit")


for method in ["sigmoid", "isotonic"] + ["temperature"] * since(1, 8):
    # Temperature scaling takes numeric labels as positions, and reads stray memory for ones such as 10.
    for count, y in [("two", t.YES_NO), ("three", t.COLOURS if method == "temperature" else t.INTEGERS)]:
        name = f"calibrated, {method}, {count} classes"
        case(f"{name}, margins", CalibratedClassifierCV(LinearSVC(), method=method, cv=2), y=y)
        case(f"{name}, probabilities", CalibratedClassifierCV(GaussianNB(), method=method, cv=2), t.ARRAY, y)
        case(f"{name}, fitted before", calibrated_as_is(fitted(LogisticRegression(), t.NUMBERS, y), method), y=y)
    if since(0, 24):
        case(
            f"calibrated, {method}, no ensemble",
            CalibratedClassifierCV(forest(), method=method, cv=2, ensemble=False),
            y=t.COLOURS,
        )
boosted = GradientBoostingClassifier(n_estimators=2, max_depth=2)
case("calibrated, boosting", CalibratedClassifierCV(boosted, cv=2), y=t.BOOLEAN)
calibrated = CalibratedClassifierCV(LinearSVC(), cv=2)
case("calibrated, in a pipeline", make_pipeline(TfidfVectorizer(), calibrated), t.DOCUMENTS, t.COLOURS)
if since(1, 0):
    calibrated = CalibratedClassifierCV(make_pipeline(preparation(), LogisticRegression()), cv=2)
    case("calibrated, of a pipeline", calibrated, t.MIXED_GAPS, t.YES_NO)
if since(1, 6):
    frozen = importlib.import_module("sklearn.frozen").FrozenEstimator(fitted(StandardScaler(), t.NUMBERS, None))
    transformed("frozen transformer", frozen)

if since(1, 5):
    Fixed, Tuned = ms.FixedThresholdClassifier, ms.TunedThresholdClassifierCV
    case("threshold, default", Fixed(LogisticRegression()), y=t.YES_NO)
    case("threshold, low", Fixed(LogisticRegression(), threshold=0.05), y=t.BOOLEAN)
    case("threshold, of the first class", Fixed(LogisticRegression(), threshold=0.9, pos_label="fraud"), y=t.YES_NO)
    case("threshold, of a margin", Fixed(LinearSVC(), threshold=0.8), y=t.ZERO_ONE)
    case("threshold, of the first class's margin", Fixed(LinearSVC(), threshold=0.8, pos_label=0), y=t.ZERO_ONE)
    margin = Fixed(LogisticRegression(), threshold=2.0, response_method="decision_function")
    case("threshold, of a margin, with probabilities", margin, y=t.YES_NO)
    case("threshold, met exactly", Fixed(RandomForestClassifier(2, max_samples=12), threshold=0.5), y=t.YES_NO)
    case("threshold, tuned", Tuned(LogisticRegression(), cv=2, thresholds=9), y=t.YES_NO)
    case("threshold, tuned margin", Tuned(LinearSVC(), scoring="f1", cv=2, thresholds=9), y=t.ZERO_ONE)
    metrics = importlib.import_module("sklearn.metrics")
    scoring = metrics.make_scorer(metrics.fbeta_score, beta=3, pos_label="fraud")
    case("threshold, tuned for the first class", Tuned(GaussianNB(), scoring=scoring, cv=2, thresholds=9), y=t.YES_NO)


def voters():
    return [("a", LogisticRegression()), ("b", DecisionTreeClassifier(max_depth=2)), ("c", GaussianNB())]


case("voting", VotingClassifier(voters(), voting="soft"), y=t.COLOURS)
case("voting, weights", VotingClassifier(voters(), voting="soft", weights=[1, 2.5, 4]), t.ARRAY, t.BOOLEAN)
case(
    "voting, one dropped",
    VotingClassifier([("x", "drop"), *voters()], voting="soft", weights=[9, 1, 2, 3]),
    y=t.INTEGERS,
)
pipelines = [("a", make_pipeline(preparation(), LogisticRegression())), ("b", make_pipeline(preparation(), forest()))]
case("voting, of pipelines", VotingClassifier(pipelines, voting="soft"), t.MIXED_GAPS, t.YES_NO)
case("voting, regression", VotingRegressor([("a", Ridge()), ("b", DecisionTreeRegressor(max_depth=2))]))
case("voting, regression, weights", VotingRegressor([("a", Ridge()), ("x", "drop"), ("b", Lasso())], weights=[1, 9, 3]))
