"""Transformers of numbers."""

import numpy as np
import tables as t
from harness import case, since, transformed
from sklearn import preprocessing as p
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer, TfidfVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

for strategy in ["mean", "median", "most_frequent", "constant"]:
    transformed(f"imputer, {strategy}", SimpleImputer(strategy=strategy), t.GAPS)
    imputer = SimpleImputer(strategy=strategy, add_indicator=True)
    transformed(f"imputer, {strategy}, indicator, empty column", imputer, t.EMPTY_COLUMN)
    if since(1, 2):
        imputer = SimpleImputer(strategy=strategy, keep_empty_features=True)
        transformed(f"imputer, {strategy}, empty column kept", imputer, t.EMPTY_COLUMN)
transformed("imputer, fill value", SimpleImputer(strategy="constant", fill_value=-7.5), t.GAPS.but(form="array"))
transformed("imputer, indicator of nothing", SimpleImputer(add_indicator=True))
transformed("imputer of zeros", SimpleImputer(missing_values=0, add_indicator=True), t.COUNTS)
transformed("imputer of ones", SimpleImputer(missing_values=1, strategy="median"), t.COUNTS)
if since(1, 5):
    transformed("imputer, function as strategy", SimpleImputer(strategy=np.max), t.GAPS)

SCALERS = {
    "standard": p.StandardScaler,
    "standard, no mean": lambda: p.StandardScaler(with_mean=False),
    "standard, no deviation": lambda: p.StandardScaler(with_std=False),
    "standard, neither": lambda: p.StandardScaler(with_mean=False, with_std=False),
    "min-max": p.MinMaxScaler,
    "min-max, range": lambda: p.MinMaxScaler((-2, 5)),
    "max-abs": p.MaxAbsScaler,
    "robust": p.RobustScaler,
    "robust, no centre": lambda: p.RobustScaler(with_centering=False, quantile_range=(10, 80)),
    "robust, no scale": lambda: p.RobustScaler(with_scaling=False),
}
if since(0, 24):
    SCALERS["min-max, clipped"] = lambda: p.MinMaxScaler((-1, 2), clip=True)
    SCALERS["robust, unit variance"] = lambda: p.RobustScaler(unit_variance=True)
if since(1, 8):
    SCALERS["max-abs, clipped"] = lambda: p.MaxAbsScaler(clip=True)
for name, scaler in SCALERS.items():
    transformed(f"scaler, {name}", scaler(), t.CONSTANT)
for name in ["standard", "min-max, clipped" if since(0, 24) else "min-max", "max-abs", "robust"]:
    transformed(f"scaler, {name}, keeps gaps", [SCALERS[name](), SimpleImputer(strategy="constant")], t.GAPS)
for name in ["standard", "min-max, range", "max-abs", "robust"]:
    case(f"scaler, {name}, before a tree", make_pipeline(SCALERS[name](), DecisionTreeRegressor(max_depth=3)))
for name in ["standard, no mean", "max-abs", "robust, no centre"]:
    transformed(f"scaler, {name}, sparse", [CountVectorizer(), SCALERS[name]()], t.DOCUMENTS)
for name in ["standard", "min-max", "robust"]:
    transformed(f"scaler, {name}, float32", SCALERS[name](), t.FLOAT32, tolerance=1e-6)
    transformed(f"scaler, {name}, float32 then 64", SCALERS[name](), t.FLOAT32_THEN_64)

for norm in ["l1", "l2", "max"]:
    may_refuse = "norm='max'" if norm == "max" and not since(0, 23) else None
    transformed(f"normalizer, {norm}", p.Normalizer(norm=norm), may_refuse=may_refuse)
    transformed(
        f"normalizer, {norm}, sparse", [CountVectorizer(), p.Normalizer(norm=norm)], t.DOCUMENTS, may_refuse=may_refuse
    )

for standardize in [True, False]:
    transformed(f"power, Yeo-Johnson, standardize={standardize}", p.PowerTransformer(standardize=standardize))
    power = p.PowerTransformer(method="box-cox", standardize=standardize)
    transformed(f"power, Box-Cox, standardize={standardize}", power, t.POSITIVE)
transformed("power, keeps gaps", [p.PowerTransformer(), SimpleImputer()], t.GAPS)

transformed("polynomial", p.PolynomialFeatures())
transformed("polynomial, cubic, no bias", p.PolynomialFeatures(3, include_bias=False), t.POSITIVE)
transformed("polynomial, interactions", p.PolynomialFeatures(3, interaction_only=True, order="F"), t.ARRAY)
transformed("polynomial, sparse", [p.OneHotEncoder(), p.PolynomialFeatures()], t.CATEGORIES)
transformed("polynomial, sparse, cubic", [CountVectorizer(max_features=3), p.PolynomialFeatures(3)], t.DOCUMENTS)
if since(1, 0):
    transformed("polynomial, range of degrees", p.PolynomialFeatures((2, 3)), t.COUNTS)

for strategy, encode in [("uniform", "onehot"), ("quantile", "ordinal"), ("kmeans", "onehot-dense")]:
    transformed(f"bins, {strategy}, {encode}", p.KBinsDiscretizer(4, strategy=strategy, encode=encode))
transformed("bins, a count for each column", p.KBinsDiscretizer([3, 2, 5, 3, 4]), t.CONSTANT)
transformed("bins, of whole numbers", p.KBinsDiscretizer(6, encode="ordinal"), t.COUNTS)
transformed("bins, float32 then 64", p.KBinsDiscretizer(3, encode="ordinal"), t.FLOAT32_THEN_64)

transformed("PCA", PCA(2))
transformed("PCA, whitened", PCA(3, whiten=True), t.ARRAY)
transformed("PCA, share of variance", PCA(0.9, svd_solver="full"))
transformed("PCA, randomized", PCA(2, svd_solver="randomized", whiten=True), t.CONSTANT)
transformed("PCA, float32", PCA(2, whiten=True), t.FLOAT32, tolerance=1e-6)
if since(1, 4):
    transformed("PCA, sparse", [CountVectorizer(), PCA(3, svd_solver="arpack")], t.DOCUMENTS)
transformed("truncated SVD", TruncatedSVD(3))
transformed("truncated SVD, sparse", [TfidfVectorizer(), TruncatedSVD(3)], t.DOCUMENTS)

for function in [np.log1p, np.log, np.log2, np.log10, np.sqrt, np.cbrt, np.square, np.abs, np.tanh]:
    transformed(f"function, {function.__name__}", p.FunctionTransformer(function), t.POSITIVE)
for function in [np.exp, np.expm1, np.sin, np.cos]:
    transformed(f"function, {function.__name__}", p.FunctionTransformer(function), t.POSITIVE.only("load"))
transformed("function, none", p.FunctionTransformer())
transformed("function, with an inverse", p.FunctionTransformer(np.log1p, np.expm1), t.POSITIVE.but(form="array"))
for validate in [True, False]:
    steps = [p.FunctionTransformer(np.log1p, validate=validate), SimpleImputer()]
    transformed(f"function, validate={validate}, before an imputer", steps, t.POSITIVE)
transformed("function, sparse", [CountVectorizer(), p.FunctionTransformer(np.sqrt)], t.DOCUMENTS)

case("text, counts", make_pipeline(CountVectorizer(), MultinomialNB()), t.DOCUMENTS, t.COLOURS)
case("text, tf-idf", make_pipeline(TfidfVectorizer(), LogisticRegression()), t.DOCUMENTS, t.YES_NO)
transformed(
    "text, in two steps", [CountVectorizer(ngram_range=(1, 2), max_features=15), TfidfTransformer()], t.DOCUMENTS
)
case("text, before a tree", make_pipeline(TfidfVectorizer(), DecisionTreeRegressor(max_depth=4)), t.DOCUMENTS)
