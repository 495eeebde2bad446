"""Selectors of features."""

import numpy as np
import tables as t
from harness import case, since, transformed
from sklearn import feature_selection as s
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import ElasticNet, Lasso, LassoCV, LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR, LinearSVC
from sklearn.tree import DecisionTreeRegressor

# Equal columns tie, a constant one scores NaN, and noise has p-values on both sides of each limit.
noise = np.random.RandomState(3).normal(size=(3, t.SIZE)).round(2)
WIDE = t.CONSTANT.but(
    columns={
        **t.CONSTANT.columns,
        "copy": t.NUMBERS.columns["age"],
        **{f"noise{at}": (own + t.signals[0] * at / 7).round(2) for at, own in enumerate(noise)},
    },
    odd=[{"speed": None}, {"flat": None}, {"flat": np.inf}, {"noise0": None}, {"age": 50.0}, {"copy": 50.0}],
)


def selected(name, selector, y=t.AMOUNT):
    transformed(f"select, {name}", selector, WIDE, y)


for k in [2, 8, "all"]:
    selected(f"best {k}", s.SelectKBest(s.f_regression, k=k))
selected("best by class", s.SelectKBest(k=3), t.INTEGERS)
for percentile in [25, 50, 100]:
    selected(f"percentile {percentile}", s.SelectPercentile(s.f_regression, percentile=percentile))
for selector in [s.SelectFpr, s.SelectFdr, s.SelectFwe]:
    selected(selector.__name__, selector(s.f_regression, alpha=0.1))
for mode, param in [("percentile", 40), ("k_best", 4), ("fpr", 0.01), ("fdr", 0.3), ("fwe", 0.3)]:
    selected(f"generic, {mode}", s.GenericUnivariateSelect(s.f_regression, mode=mode, param=param))
transformed("select, sparse", [CountVectorizer(), s.SelectKBest(s.chi2, k=4)], t.DOCUMENTS, t.INTEGERS)

selected("variance", s.VarianceThreshold())
selected("variance above 1", s.VarianceThreshold(1.0))
transformed("select, variance, keeps gaps", [s.VarianceThreshold(1.0), SimpleImputer()], t.GAPS)

for threshold in [None, "mean", "median", "0.5*mean", "1.5 * median", 0.4]:
    selected(f"from a model, threshold {threshold}", s.SelectFromModel(Ridge(), threshold=threshold))
SOURCES = {
    "lasso": Lasso(alpha=0.3),
    "lasso by cross-validation": LassoCV(cv=2),
    "elastic net": ElasticNet(alpha=0.3),
    "elastic net that is a lasso": ElasticNet(alpha=0.3, l1_ratio=1.0),
    "a tree": DecisionTreeRegressor(max_depth=3),
    "a forest": RandomForestRegressor(3, max_depth=3),
    "boosting": GradientBoostingRegressor(n_estimators=3, max_depth=2),
}
for name, source in SOURCES.items():
    selected(f"from {name}", s.SelectFromModel(source))
selected("from an l1 classifier", s.SelectFromModel(LinearSVC(penalty="l1", dual=False, C=0.05)), t.ZERO_ONE)
for order in [1, 2, np.inf]:
    selected(f"from three classes, norm {order}", s.SelectFromModel(LogisticRegression(), norm_order=order), t.INTEGERS)
selected("from a model, at most 2", s.SelectFromModel(Ridge(), max_features=2, threshold=-np.inf))
selected("from a model, at most 7 above the mean", s.SelectFromModel(Ridge(), max_features=7))
if since(1, 1):
    selected("from a model, at most a function", s.SelectFromModel(Ridge(), max_features=np.ndim, threshold=0))

selected("RFE", s.RFE(LinearRegression(), n_features_to_select=3, step=2))
selected("RFE by a model that is not supported", s.RFE(SVR(kernel="linear", max_iter=5), n_features_to_select=4))
selected("RFECV", s.RFECV(Ridge(), cv=2, step=2))
case("select, RFE as the predictor", s.RFE(LogisticRegression(), n_features_to_select=3), WIDE, t.COLOURS)
case("select, RFECV as the predictor", make_pipeline(s.RFECV(Ridge(), cv=2, step=3)), WIDE)
if since(0, 24):
    for direction in ["forward", "backward"]:
        selector = s.SequentialFeatureSelector(Ridge(), n_features_to_select=2, direction=direction, cv=2)
        transformed(f"select, sequential, {direction}", selector)
