"""Saves the same values and the same model in every format that this Python can write, into the folder given."""

import collections
import functools
import gzip
import importlib
import json
import pickle
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import scipy.sparse
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sklearn.utils import Bunch

warnings.simplefilter("ignore")
folder = Path(sys.argv[1])


def installed(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


def described(value):
    """What the reader should give, in the form of `described` in support.ts."""
    if isinstance(value, pd.Index):
        return described(np.array(value.tolist(), dtype=object if value.dtype.kind == "O" else value.dtype))
    if isinstance(value, np.ndarray):
        if value.dtype.names:
            return {"fields": {name: described(value[name]) for name in value.dtype.names}}
        items = value.ravel().tolist()
        items = [int(item) for item in items] if value.dtype.kind == "b" else items
        return {"shape": list(value.shape), "values": described(items)}
    if isinstance(value, np.generic):
        return described(value.item())
    if isinstance(value, dict):
        return {"dict": described(sorted(value.items(), key=lambda pair: str(pair[0])))}
    if isinstance(value, (list, tuple, set, frozenset, range)):
        return [described(item) for item in value]
    if isinstance(value, (bytes, bytearray)):
        return {"bytes": value.hex()}
    if isinstance(value, slice):
        return {"type": "builtins.slice", "args": [value.start, value.stop, value.step], "state": None}
    if isinstance(value, np.ufunc):
        return {"global": "numpy." + value.__name__}
    if isinstance(value, float) and not np.isfinite(value):
        return {"number": json.dumps(value)}
    return {"whole": str(value)} if isinstance(value, int) and abs(value) > 2**53 else value


grid = np.arange(24).reshape(2, 3, 4)
padded = np.dtype([("flag", "u1"), ("threshold", ">f8"), ("name", "U3"), ("count", "i2")], align=True)
VALUES = {
    "plain": [None, True, False, 0, 255, 65535, -1, 2**31, 2**53, 2**53 + 1, -(2**70), 0.1, 1e-320, -np.inf, np.nan],
    "text": ["", "a\nb\\u0041", "é😀", "x" * 300],
    "bytes": [b"", b"\x00\xff", bytearray(b"\x80a")],
    "containers": [(), (1,), (1, 2, 3, 4), {7}, collections.OrderedDict(a=1), Bunch(b=2), slice(1, None, 2)],
    "keys": {"b": 1, 2: 2, "10": 3, 0.5: 4, np.int64(1): 5, "__proto__": 6},
    "defaults": collections.defaultdict(list, a=[1]),
    "numbers": [(grid - 3).astype(order + kind) for order in "<>" for kind in "i1 i2 i4 i8 f2 f4 f8".split()],
    "unsigned": [np.array([0, 1, 2 ** (8 * size) - 1], f"{order}u{size}") for order in "<>" for size in (1, 2, 4, 8)],
    "large": np.array([-(2**63), 2**53 + 1, 5]),
    "halves": np.array([6e-8, 0.1, 65504, -np.inf, np.nan], "f2"),
    "orders": [np.asfortranarray(grid * 0.5), grid[:, ::2, 1:], np.asfortranarray(grid.astype(object)), grid > 5],
    "edges": [np.zeros((0, 3)), np.array(2.5)],
    "strings": [np.array(["", "é😀", "abc"]), np.array(["ab", "c"], ">U2"), np.array([b"a", b"bc"])],
    "objects": np.array([None, "a", 1.5, np.nan], dtype=object),
    "records": np.array([(1, 0.5, "ab", -2), (0, -1.5, "", 3)], padded),
    "masked": [np.ma.array([1.5, 2.5], mask=[0, 1]), np.ma.array(["a", 2], mask=[1, 0], dtype=object)],
    "scalars": [np.float32(0.1), np.float64(0.1), np.int8(-3), np.bool_(True), np.str_("é"), np.str_("")],
    "ufunc": np.log1p,
}

frame = pd.DataFrame({"size": np.arange(40.0), "é": list("xyzx") * 10, "at": pd.date_range("2020", periods=40)})
NOT_IN_SKOPS = {
    "ranges": [range(3), range(9, 0, -4), frozenset([3])],
    "indexes": [frame.columns, frame.columns[1:], frame.columns[:0], pd.Index([3, 5]), pd.RangeIndex(2, 8, 3)],
    "index of strings": pd.Index(pd.array(["a", "é"], dtype="string")),
}

labels = ["no", "yes"] * 20
columns = ColumnTransformer([("log", FunctionTransformer(np.log1p), ["size"]), ("hot", OneHotEncoder(), ["é"])])
model = {
    "trees": make_pipeline(columns, GradientBoostingClassifier(n_estimators=2, max_depth=2, random_state=0)).fit(
        frame, labels
    ),
    "text": make_pipeline(TfidfVectorizer(), SGDClassifier(random_state=0)).fit(["b 10 aa", "2020 cc"] * 20, labels),
    "sparse": scipy.sparse.csr_matrix(np.eye(2, 3)),
}

search = GridSearchCV(SGDClassifier(), {"alpha": [0.1]}, cv=KFold(2), scoring=make_scorer(f1_score, average="macro"))
bystanders = {
    "search": search.fit(frame[["size"]], labels),
    "data": [
        frame,
        frame.set_index(["size", "é"]),
        frame["é"].astype("category"),
        np.array([1j]),
        collections.deque([1]),
    ],
    "random": [np.random.RandomState(0), np.random.default_rng(0)],
    "calls": [functools.partial(np.clip, a_min=0), search.best_estimator_.fit],
    "answer": 42,
}
search.owner = bystanders


def save(name, value, everywhere=False):
    for protocol in range(0 if everywhere else 2, pickle.HIGHEST_PROTOCOL + 1):
        (folder / f"{name}.{protocol}.pkl").write_bytes(pickle.dumps(value, protocol))
    joblib.dump(value, folder / f"{name}.joblib")
    if installed("cloudpickle"):
        (folder / f"{name}.cloudpickle").write_bytes(installed("cloudpickle").dumps(value))
    if everywhere:
        (folder / f"{name}.pkl.gz").write_bytes(gzip.compress(pickle.dumps(value)))
        for codec in ["zlib", "gzip", "bz2", "lzma", "xz"] + ["lz4"] * bool(installed("lz4")):
            joblib.dump(value, folder / f"{name}.joblib.{codec}", compress=(codec, 3))


save("values", {**VALUES, **NOT_IN_SKOPS}, everywhere=True)
save("model", model)
save("bystanders", bystanders)
skops = installed("skops.io")
if skops:
    skops.dump(VALUES, folder / "values.skops")
    skops.dump(model, folder / "model.skops")
if installed("cloudpickle"):

    class StandardScaler:
        def transform(self, rows):
            return rows

    StandardScaler.__module__ = "sklearn.preprocessing._data"
    (folder / "custom.cloudpickle").write_bytes(
        installed("cloudpickle").dumps([lambda x: x, described, StandardScaler()])
    )

expected = {name: described(value) for name, value in {**VALUES, **NOT_IN_SKOPS}.items()}
trees = model["trees"][-1].estimators_[1, 0].tree_
(folder / "expected.json").write_text(
    json.dumps({"values": expected, "notInSkops": list(NOT_IN_SKOPS), "thresholds": trees.threshold.tolist()})
)
