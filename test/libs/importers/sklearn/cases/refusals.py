"""Models that cannot be reproduced, with what the refusal must say."""

from importlib import import_module

import numpy as np
import tables as t
from harness import fitted, refused, since
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor, RandomForestClassifier, VotingClassifier
from sklearn.impute import KNNImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, QuantileTransformer, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeRegressor

SMALL = t.COUNTS.only("taps", "calls")


class Doubler(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X * 2


class OwnRidge(Ridge):
    def predict(self, X):
        return super().predict(X) + 1


def log1p(X):
    """Named as numpy's is, but another function."""
    return X + 1


def unsupported(name, model, says, y=t.YES_NO, **settings):
    refused(f"refused, {name}", [fitted(model, SMALL, y)], [*says, "ONNX", "RemoteModel"], **settings)


unsupported("an unknown model", SVC(), ["SVC"])
unsupported(
    "three unknown steps",
    make_pipeline(Doubler(), StandardScaler(), KNNImputer(), SVC()),
    ["Doubler", "KNNImputer", "SVC"],
)
columns = make_column_transformer((QuantileTransformer(n_quantiles=3), ["taps"]), remainder=Doubler())
voting = VotingClassifier([("a", KNeighborsClassifier()), ("b", GaussianNB())], voting="soft")
unsupported(
    "unknown steps inside others",
    make_pipeline(columns, voting),
    ["QuantileTransformer", "Doubler", "KNeighborsClassifier"],
)
unsupported("an own function", make_pipeline(FunctionTransformer(log1p), GaussianNB()), ["refusals.log1p"])
if since(1, 6):
    # Made from text, so that the pickle does not hold this file's path. Only cloudpickle can save it.
    nameless = FunctionTransformer(eval("lambda X: X + 1", {"__name__": "__main__"}))
    unsupported("a lambda", make_pipeline(nameless, GaussianNB()), ["lambda"], dump=import_module("cloudpickle").dump)
unsupported("an own subclass", OwnRidge(), ["OwnRidge"], t.AMOUNT)
unsupported("a function of whole rows", make_pipeline(FunctionTransformer(np.fliplr), GaussianNB()), ["fliplr"])
unsupported("hard voting", VotingClassifier([("a", LogisticRegression()), ("b", GaussianNB())]), ["hard"])
unsupported(
    "boosting from an unknown model", GradientBoostingRegressor(n_estimators=1, init=SVC()), ["init|SVC"], t.ZERO_ONE
)

AMOUNTS = np.stack([t.AMOUNT, t.POSITIVE_AMOUNT], axis=1)
TAGS = np.stack([t.ZERO_ONE, t.BOOLEAN], axis=1)
for model, y in [
    (LinearRegression(), AMOUNTS),
    (DecisionTreeRegressor(max_depth=1), AMOUNTS),
    (MLPRegressor(hidden_layer_sizes=(2,), max_iter=2), AMOUNTS),
    (RandomForestClassifier(1, max_depth=1), TAGS),
    (MLPClassifier(hidden_layer_sizes=(2,), max_iter=2), TAGS),
]:
    unsupported(f"several outputs, {type(model).__name__}", model, [type(model).__name__], y)
if since(1, 1):
    unsupported("several outputs, RidgeClassifier", RidgeClassifier(), ["RidgeClassifier"], TAGS)

for name, model in {
    "linear model": LogisticRegression(),
    "forest": RandomForestClassifier(),
    "pipeline": make_pipeline(StandardScaler(), Ridge()),
    "columns": make_pipeline(make_column_transformer((StandardScaler(), ["taps"])), Ridge()),
    "last step": make_pipeline(fitted(StandardScaler(), SMALL, None), GaussianNB()),
    "search": GridSearchCV(Ridge(), {"alpha": [1]}),
}.items():
    refused(f"unfitted, {name}", [model], ["fitted"], code=None)
