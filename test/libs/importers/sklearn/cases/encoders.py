"""Transformers of categories."""

import numpy as np
import tables as t
from harness import case, since, transformed
from sklearn import preprocessing
from sklearn.feature_extraction import DictVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

DENSE = {"sparse_output" if since(1, 2) else "sparse": False}
IGNORE = {"handle_unknown": "ignore"}
INFREQUENT = {"handle_unknown": "infrequent_if_exist"}
LISTED = [["paid", "free", "trial"], ["東京", "Oslo", "lima", "Zürich", "Baku"]]


def one_hot(name, table=t.CATEGORIES, **settings):
    transformed(f"one-hot, {name}", OneHotEncoder(**settings), table)


one_hot("plain")
one_hot("dense, array", t.CATEGORIES.but(form="array"), **DENSE)
one_hot("unknown ignored", **IGNORE)
one_hot("first dropped", drop="first")
one_hot("listed ones dropped", drop=["paid", "Zürich"])
one_hot("listed categories", categories=LISTED)
one_hot("some categories listed", categories=[["paid"], ["lima", "Baku"]], **IGNORE)
one_hot("pandas categories", t.CATEGORIES.but(dtypes={"city": "category"}), **IGNORE)
one_hot("numbers and booleans", t.CODES)
one_hot("numbers and booleans, unknown ignored", t.CODES, dtype=int, **IGNORE)
one_hot("numbers, array", t.CODES.only("zone", "rate").but(form="array"), drop="first")
transformed("one-hot, after a scaler", [StandardScaler(), OneHotEncoder(**IGNORE)], t.CODES.only("zone"))
if since(1, 0):
    one_hot("dropped if binary", drop="if_binary")
    one_hot("booleans dropped if binary", t.CODES, drop="if_binary")
    one_hot("dropped, unknown ignored", drop="first", **IGNORE)
    one_hot("NaN as a category", t.CATEGORY_GAPS)
    one_hot("None as a category", t.CATEGORY_NONES, **IGNORE)
    one_hot("NaN among numbers", t.CODE_GAPS)
    one_hot("NaN dropped", t.CATEGORY_GAPS, drop=np.array(["free", np.nan], dtype=object))
if since(1, 1):
    one_hot("infrequent", min_frequency=20)
    one_hot("infrequent, unknown ignored", min_frequency=0.15, **IGNORE)
    one_hot("infrequent, with the unknown", max_categories=3, **INFREQUENT)
    one_hot("infrequent, first dropped", min_frequency=20, drop="first", **INFREQUENT)
    one_hot("infrequent, dropped if binary", max_categories=2, drop="if_binary", **INFREQUENT)
    one_hot("infrequent, listed ones dropped", min_frequency=20, drop=["paid", "lima"], **IGNORE)
    one_hot("infrequent, NaN", t.CATEGORY_GAPS, max_categories=3, **INFREQUENT)
    one_hot("infrequent, numbers", t.CODES, min_frequency=20, **INFREQUENT)
if since(1, 6):
    one_hot("infrequent, with a warning", min_frequency=20, handle_unknown="warn")


def ordinal(name, table=t.CATEGORIES, **settings):
    # The imputer gives NaN a number, where the linear model would fail the row.
    steps = [OrdinalEncoder(**settings), SimpleImputer(strategy="constant", fill_value=-5)]
    transformed(f"ordinal, {name}", steps, table)


def unknown(value):
    return {"handle_unknown": "use_encoded_value", "unknown_value": value}


ordinal("plain")
ordinal("listed categories", categories=LISTED)
ordinal("numbers and booleans", t.CODES, dtype=int)
if since(1, 0):
    ordinal("unknown as a number", **unknown(-1))
    ordinal("unknown as NaN", **unknown(np.nan))
    ordinal("NaN kept", t.CATEGORY_GAPS, **unknown(9))
    ordinal("None as a category", t.CATEGORY_NONES)
    ordinal("NaN among numbers", t.CODE_GAPS, **unknown(-1))
if since(1, 1):
    ordinal("NaN as a number", t.CATEGORY_GAPS, encoded_missing_value=-2, **unknown(-1))
if since(1, 3):
    ordinal("infrequent", min_frequency=20)
    ordinal("infrequent, NaN and unknown", t.CATEGORY_GAPS, max_categories=3, encoded_missing_value=7, **unknown(8))

if since(1, 3):
    TargetEncoder = preprocessing.TargetEncoder
    transformed("target, continuous", TargetEncoder(), t.CATEGORIES)
    transformed("target, NaN", TargetEncoder(smooth=5.0), t.CATEGORY_GAPS)
    transformed("target, numbers", TargetEncoder(), t.CODE_GAPS)
    case("target, binary", make_pipeline(TargetEncoder(), LogisticRegression()), t.CATEGORY_NONES, t.YES_NO)
if since(1, 4):
    case("target, multiclass", make_pipeline(TargetEncoder(), LogisticRegression()), t.CATEGORY_GAPS, t.COLOURS)


def imputed(name, table, encoder=None, **settings):
    transformed(f"imputed text, {name}", [SimpleImputer(**settings), encoder or OneHotEncoder(**IGNORE)], table)


imputed("most frequent", t.CATEGORY_GAPS, strategy="most_frequent")
imputed("default constant", t.CATEGORY_GAPS, strategy="constant")
imputed("constant, ordinal", t.CATEGORY_GAPS, OrdinalEncoder(), strategy="constant", fill_value="none")
imputed("constant never seen", t.CATEGORIES, OneHotEncoder(), strategy="constant", fill_value="none")
imputed("None", t.CATEGORY_NONES, missing_values=None, strategy="constant", fill_value="none")
imputed("a word as missing", t.CATEGORIES, missing_values="lima", strategy="most_frequent")
imputed("indicator", t.CATEGORY_GAPS, strategy="most_frequent", add_indicator=True)
with_codes = t.CATEGORY_GAPS.but(columns={**t.CATEGORY_GAPS.columns, "rate": t.CODE_GAPS.columns["rate"]})
imputed("beside numbers", with_codes.but(odd=with_codes.odd + [{"rate": None}]), strategy="most_frequent")
steps = [SimpleImputer(strategy="most_frequent"), OneHotEncoder()]
transformed("imputed numbers, one-hot", steps, t.CODE_GAPS.only("zone", "rate"))

# A null is a key that the dict lacks.
DICTS = t.MIXED_GAPS.but(form="dicts")
transformed("dicts", DictVectorizer(), DICTS)
transformed("dicts, dense and unsorted", DictVectorizer(sparse=False, sort=False), DICTS)
transformed("dicts, another separator", DictVectorizer(separator="__"), DICTS)
transformed("dicts, numbers and booleans", DictVectorizer(), t.CODES.but(form="dicts"))
