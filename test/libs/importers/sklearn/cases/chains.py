"""Chains as people apply them by hand: scalers written back into a DataFrame, and boosters in their own formats."""

import pickle

import lightgbm
import tables as t
import xgboost
from harness import FOLDER, case, fitted, refused, since
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler


class WrittenBack(TransformerMixin, BaseEstimator):
    """`frame[columns] = scaler.transform(frame[columns])`"""

    def __init__(self, scaler, columns):
        self.scaler, self.columns = scaler, columns

    def fit(self, X, y=None):
        self.scaler.fit(X[self.columns])
        return self

    def transform(self, X):
        X[self.columns] = self.scaler.transform(X[self.columns])
        return X


def apart(pipeline):
    return [getattr(step, "scaler", step) for _, step in pipeline.steps]


def in_own_format(value, file):
    if not isinstance(value, (xgboost.XGBModel, lightgbm.LGBMModel)):
        return pickle.dump(value, file)
    path = FOLDER / "booster.json"
    (value.get_booster() if isinstance(value, xgboost.XGBModel) else value.booster_).save_model(str(path))
    file.write(path.read_bytes())
    path.unlink()


FINITE = t.NUMBERS.but(odd=t.NUMBERS.odd[:5])
WHOLE = dict(saved=apart, dump=in_own_format)
TREES = dict(n_estimators=4, max_depth=3, n_jobs=1)


def xgboosted():
    return xgboost.XGBClassifier(**TREES)


def lightly_boosted():
    return lightgbm.LGBMRegressor(**TREES, min_child_samples=5, verbose=-1)


case("chain, then XGBoost's file", make_pipeline(PCA(3), xgboosted()), FINITE, t.ZERO_ONE, tolerance=1e-6, **WHOLE)
case("chain, then LightGBM's file", make_pipeline(StandardScaler(), lightly_boosted()), FINITE, **WHOLE)
sparse = make_pipeline(TfidfVectorizer(), xgboosted())
case("chain, sparse, then XGBoost's file", sparse, t.DOCUMENTS, t.ZERO_ONE, tolerance=1e-6, **WHOLE)
case("chain, a list of columns", Ridge(), t.ARRAY, saved=lambda model: [t.NUMBERS.names, model], features=None)

ridge = fitted(Ridge(), t.NUMBERS, t.AMOUNT)
two = fitted(PCA(2), t.NUMBERS, None)
refused("chain, in the wrong order", [ridge, two], ["Ridge as a transformer"])
refused("chain, of other widths", [two, ridge], ["4 features", "given 2"], code="BAD_MODEL")
booster = fitted(xgboosted(), t.NUMBERS, t.ZERO_ONE)
refused("chain, a booster of another width", [two, booster], ["4 features", "gives 2"], "BAD_USAGE", in_own_format)
refused("chain, a booster's file first", [booster, ridge], ["model last"], dump=in_own_format)

# Before 1.0, nothing says which columns a scaler was fitted on.
if since(1, 0):
    for name, selections in {
        "some columns": [["load", "speed"]],
        "all columns in another order": [t.NUMBERS.names[::-1]],
        "two scalers": [["age"], ["drift", "age"]],
    }.items():
        scalers = [WrittenBack(*pair) for pair in zip([StandardScaler(), MinMaxScaler()], selections)]
        case(f"chain, {name}", make_pipeline(*scalers, LogisticRegression()), FINITE, t.YES_NO, saved=apart)
    some = WrittenBack(StandardScaler(), ["age"])
    case("chain, some columns, then LightGBM's file", make_pipeline(some, lightly_boosted()), FINITE, **WHOLE)
    mixed = fitted(PCA(2), t.NUMBERS.only("speed", "age"), None)
    refused("chain, columns that are not given back", [mixed, ridge], ["PCA", "speed"], code="BAD_USAGE")
