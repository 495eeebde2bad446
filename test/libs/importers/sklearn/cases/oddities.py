"""Less usual types of columns and labels, and settings that take a path of their own."""

import numpy as np
import pandas as pd
import tables as t
from harness import case, since, transformed
from sklearn import ensemble as e
from sklearn import preprocessing as p
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer as columns
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.feature_selection import SelectFromModel, VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, SGDClassifier
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.naive_bayes import BernoulliNB, GaussianNB, MultinomialNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

BOOSTED = {"n_estimators": 2, "max_depth": 2}


def one_hot(**settings):
    return p.OneHotEncoder(handle_unknown="ignore", **settings)


def of_values(values, *others):
    """One column with these three values, which is scored on the others too."""
    column = np.array(values, dtype=object)[t.binned(t.signals[0], [0, 1, 2], [-0.5, 0.5])]
    return t.Table({"kind": column}, [{"kind": value} for value in [*values, *others, None]])


transformed("types, digits as text", one_hot(), of_values(["1", "01", "1.0"], "2", "1e0"))
transformed("types, words for truth", one_hot(), of_values(["True", "false", "None"], "true", "False"))
transformed("types, blanks as text", one_hot(), of_values(["", " ", "a "], "a"))
transformed("types, names of JavaScript's", one_hot(), of_values(["__proto__", "constructor", "a"], "toString"))
transformed("types, large whole numbers", one_hot(), of_values([2**24, 2**24 + 1, 2**53 - 1], 2**24 + 2))
transformed("types, zero with a sign", one_hot(), of_values([0.0, 1.5, -1.5], -0.0))
transformed("types, float32 categories", one_hot(), of_values([0.25, 1.5, -3.0], 2.0).but(dtypes={"kind": np.float32}))
truths = t.Table({"member": t.with_gaps(t.signals[0] > 0)}, [{"member": value} for value in [True, False, None]])
transformed(
    "types, booleans imputed",
    [SimpleImputer(strategy="most_frequent"), one_hot()],
    truths.but(dtypes={"member": object}),
)
transformed("types, booleans as numbers", SimpleImputer(), truths)
everything = t.Table({**t.CODES.columns, **t.CATEGORIES.columns}, t.CODES.odd + t.CATEGORIES.odd)
transformed("types, all in one encoder", one_hot(), everything)
transformed("types, all in one imputer", [SimpleImputer(strategy="most_frequent"), one_hot()], everything)
inferred = t.MIXED_GAPS.but(dtypes={"city": "inferred", "plan": "inferred"})
imputed = make_pipeline(SimpleImputer(strategy="most_frequent"), one_hot())
transformed("types, text as pandas infers it", columns((imputed, ["city", "plan"])), inferred)
if since(1, 0):
    transformed("types, inferred text with gaps", columns((one_hot(), ["city", "plan"])), inferred)
    transformed("types, booleans with gaps", one_hot(), truths)
    transformed("types, categories with gaps", one_hot(), t.CATEGORY_GAPS.but(dtypes={"city": "category"}))
if since(1, 3):
    whole = t.Table({"taps": t.with_gaps(t.COUNTS.columns["taps"])}, [{"taps": None}], dtypes={"taps": "Int64"})
    transformed("types, nullable integers", SimpleImputer(), whole)
    strings = t.CATEGORY_GAPS.but(dtypes={"city": "string", "plan": "string"})
    imputer = SimpleImputer(missing_values=pd.NA, strategy="constant", fill_value="none")
    transformed("types, nullable text", [imputer, one_hot()], strings)

awkward = dict(zip(["Speed (km/h)", "user.age", 'a`b"c', "prediction"], t.NUMBERS.columns.values()))
transformed("names, awkward", columns((p.StandardScaler(), list(awkward))), t.Table(awkward))
reserved = dict(zip(["features", "label", "probability", "features#1"], t.NUMBERS.columns.values()))
case("names, like a model's own columns", LogisticRegression(), t.Table(reserved), t.YES_NO)
numbered = t.NUMBERS.but(form="numbered")
case("names, numbers", Ridge(), numbered)
transformed("names, numbers, picked", columns((p.StandardScaler(), [3, 1]), remainder="passthrough"), numbered)

for name, y in {
    "digits as text": np.array(["10", "2", "02"])[t.thirds],
    "negative floats": np.array([-1.0, 1.0])[t.ZERO_ONE],
    "large whole numbers": np.array([2**40, -(2**33), 7])[t.thirds],
    "small integers": t.thirds.astype(np.uint8) * 100,
    "float32": t.FLOATS.astype(np.float32),
    "pandas categories": pd.Series(pd.Categorical(t.COLOURS, ["red", "green", "blue", "unused"])),
    "letter case": np.array(["a", "A", "é"], dtype=object)[t.thirds],
}.items():
    case(f"labels, {name}", GaussianNB(), y=y)

# A narrow type of output rounds what the next step reads.
transformed("narrow, ordinal", [p.OrdinalEncoder(dtype=np.float32), p.StandardScaler()], t.CATEGORIES, tolerance=1e-6)
transformed("narrow, one-hot", one_hot(dtype=bool), t.CATEGORIES)
DICTS = t.MIXED_GAPS.but(form="dicts")
transformed("narrow, dicts of float32", DictVectorizer(dtype=np.float32), DICTS, tolerance=1e-6, may_refuse="dtype")
transformed("narrow, dicts of integers", DictVectorizer(dtype=int, sparse=False), DICTS.but(odd=[]), may_refuse="dtype")
if since(0, 24):
    transformed("narrow, bins", p.KBinsDiscretizer(4, encode="ordinal", dtype=np.float32), tolerance=1e-6)
transformed("narrow, bins of float32", p.KBinsDiscretizer(4, encode="ordinal"), t.FLOAT32, tolerance=1e-6)

sparse = columns((one_hot(), ["city"]), ("passthrough", ["speed", "age"]), sparse_threshold=1)
case("sparse, gaps before a tree", make_pipeline(sparse, DecisionTreeRegressor(max_depth=3)), t.MIXED)
transformed(
    "sparse, imputed",
    [sparse, SimpleImputer(add_indicator=True)],
    t.MIXED.but(columns={**t.MIXED.columns, "speed": t.GAPS.columns["speed"]}),
)
transformed("sparse, normalized", [sparse, p.Normalizer(norm="max" if since(0, 23) else "l1")], t.MIXED)
transformed("sparse, by variance", [sparse, VarianceThreshold(0.15)], t.MIXED)
case("sparse, boosting", make_pipeline(sparse, e.GradientBoostingRegressor(**BOOSTED)), t.MIXED)
case("sparse, isolation", make_pipeline(sparse, e.IsolationForest(n_estimators=2, max_samples=16)), t.MIXED, None)
case("sparse, Bernoulli", make_pipeline(sparse, BernoulliNB(binarize=0.5)), t.MIXED, t.YES_NO)
transformed("sparse, log1p", [CountVectorizer(), p.FunctionTransformer(np.log1p)], t.DOCUMENTS)

transformed("rare, power of a constant", p.PowerTransformer(), t.CONSTANT.only("flat", "load"))
transformed("rare, power of small numbers", p.PowerTransformer(), t.COUNTS)
transformed("rare, robust scaler with no spread", p.RobustScaler(quantile_range=(45, 55)), t.COUNTS)
transformed("rare, polynomial of degree 1", p.PolynomialFeatures(1))
transformed("rare, imputer of infinities", [p.FunctionTransformer(np.log), SimpleImputer()], t.POSITIVE)
transformed("rare, two imputers", [SimpleImputer(missing_values=0), SimpleImputer(missing_values=1)], t.COUNTS)
transformed("rare, a fraction imputed among integers", SimpleImputer(missing_values=2, strategy="mean"), t.COUNTS)
clipped = p.FunctionTransformer(np.clip, kw_args={"a_min": 0, "a_max": 3})
transformed("rare, a function with arguments", clipped, may_refuse="clip|kw_args")
transformed("rare, bins then one-hot", [p.KBinsDiscretizer(3, encode="ordinal"), p.OneHotEncoder(drop="first")])
transformed("rare, union of encoders", make_union(one_hot(), p.OrdinalEncoder()), t.CATEGORIES)
transformed("rare, k-means as a transformer", KMeans(3, n_init=1), t.POSITIVE, may_refuse="KMeans")
transformed(
    "rare, discriminant as a transformer", LinearDiscriminantAnalysis(), y=t.INTEGERS, may_refuse="Discriminant"
)
before = SelectFromModel(Ridge().fit(t.ARRAY.X, t.AMOUNT), prefit=True)
if since(1, 1):
    transformed("rare, selected by a model fitted before", before, t.ARRAY.but(odd=[]))

for name, start in [("a median", DummyRegressor(strategy="median")), ("a line", LinearRegression())]:
    case(f"rare, boosting from {name}", e.GradientBoostingRegressor(init=start, **BOOSTED), may_refuse="init")
for strategy in ["most_frequent", "uniform"]:
    boosting = e.GradientBoostingClassifier(init=DummyClassifier(strategy=strategy), **BOOSTED)
    case(f"rare, boosting from {strategy}", boosting, y=t.YES_NO, may_refuse="init")
boosting = e.GradientBoostingClassifier(loss="exponential", init="zero", **BOOSTED)
case("rare, exponential boosting from zero", boosting, y=t.YES_NO)
balanced = np.arange(t.COUNT) % 2
for model in [
    e.GradientBoostingClassifier(n_estimators=1, min_samples_split=1000),
    e.HistGradientBoostingClassifier(max_iter=1, min_samples_leaf=1000),
]:
    case(f"rare, a margin of zero in {type(model).__name__}", model, y=balanced)
# In 0.22 its scores are NaN.
if since(1, 0):
    case("rare, isolation of one row", e.IsolationForest(n_estimators=2, max_samples=1), y=None)
case(
    "rare, isolation of whole numbers",
    e.IsolationForest(n_estimators=2, max_samples=32, contamination=0.2),
    t.COUNTS.but(odd=[]),
    None,
)
case(
    "rare, a class with no weight", DecisionTreeClassifier(max_depth=3, class_weight={10: 0, -3: 1, 2: 1}), y=t.INTEGERS
)
case("rare, a prior of zero", MultinomialNB(class_prior=[0, 0.4, 0.6]), t.COUNTS, t.COLOURS)
if since(1, 2):
    unsmoothed = MultinomialNB(alpha=0, force_alpha=True)
    case("rare, no smoothing", make_pipeline(one_hot(), unsmoothed), t.CATEGORIES, t.COLOURS)
case(
    "rare, a network with one class",
    MLPClassifier(hidden_layer_sizes=2, max_iter=2),
    y=["only"] * t.COUNT,
    may_refuse="one class",
)

voting = e.VotingClassifier([("a", GaussianNB()), ("b", LogisticRegression())], voting="soft")
case("rare, calibrated voting", CalibratedClassifierCV(voting, cv=2), y=t.COLOURS)
case(
    "rare, voting of voting",
    e.VotingClassifier([("a", voting), ("b", CalibratedClassifierCV(SGDClassifier(), cv=2))], voting="soft"),
    y=t.INTEGERS,
)
lone = np.where(np.arange(t.COUNT) < 3, "lone", t.YES_NO)
case("rare, a fold without a class", CalibratedClassifierCV(GaussianNB(), cv=KFold(2)), y=lone, may_refuse="fold")
histogram = e.HistGradientBoostingClassifier(max_iter=2, max_leaf_nodes=3, max_bins=16)
case("rare, calibrated with gaps", CalibratedClassifierCV(histogram, cv=2, method="isotonic"), t.GAPS, t.YES_NO)
case("rare, search of k-means", GridSearchCV(KMeans(n_init=1), {"n_clusters": [2, 3]}, cv=2), t.POSITIVE, None)
case(
    "rare, search after PCA of one", GridSearchCV(make_pipeline(PCA(), Ridge()), {"pca": [PCA(1), "passthrough"]}, cv=2)
)
