"""Fits a model, and saves it with records and with what scikit-learn answers for them."""

import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import sklearn
from sklearn.base import is_classifier
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from tables import AMOUNT, COUNT, NUMBERS

FOLDER = Path(sys.argv[1])
WANTED = re.compile(sys.argv[2] if len(sys.argv) > 2 else "")
RELEASE = tuple(int(part) for part in sklearn.__version__.split(".")[:2])
FOLDER.mkdir(parents=True, exist_ok=True)
LINES = open(FOLDER / "cases.jsonl", "w")
taken = set()


def since(major, minor):
    return RELEASE >= (major, minor)


def parts_of(model):
    """The model, and every estimator among its settings."""
    found = [model, *model.get_params(deep=True).values()]
    return [part for part in found if hasattr(part, "get_params") and not isinstance(part, type)]


def fitted(model, table, y):
    # In 1.9, TargetEncoder shuffles its folds with numpy's own generator.
    np.random.seed(0)
    for part in parts_of(model):
        if getattr(part, "random_state", 0) is None:
            part.random_state = 0
        # With a later scipy, 0.22 fails as it warns that L-BFGS has not converged.
        if type(part).__name__.startswith("LogisticRegression") and part.solver == "lbfgs":
            part.max_iter = 5000
    return model.fit(table.X.copy(), y)


def label(value):
    value = value.item() if isinstance(value, np.generic) else value
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def number(value):
    # Twelve digits are enough for the tolerance, and keep the recordings small.
    return float("%.12g" % value) if np.isfinite(value) else str(value)


def answers(model, X):
    last = model.steps[-1][1] if hasattr(model, "steps") else model
    predictions = model.predict(X.copy())
    if type(last).__name__ == "IsolationForest":
        scores = -model.score_samples(X.copy())
        probabilities = np.stack([1 - scores, scores], axis=1)
    elif is_classifier(model):
        probabilities = model.predict_proba(X.copy()) if hasattr(model, "predict_proba") else None
    else:
        return [{"prediction": number(value)} for value in np.ravel(predictions)]
    if probabilities is None:
        return [{"label": label(value)} for value in predictions]
    return [
        {"label": label(own), "probability": [number(p) for p in row]} for own, row in zip(predictions, probabilities)
    ]


def outcomes(model, table, records):
    """An answer for each record, or None where Python raises an error for it."""
    X = table.given(records)
    try:
        return answers(model, X)
    except (ValueError, TypeError, IndexError, AttributeError):
        return [None] if len(records) == 1 else [outcomes(model, table, [record])[0] for record in records]


def cuts_of(model):
    """Pairs of a feature's position and a threshold or a bin's edge, for a model that reads the data itself."""
    if hasattr(model, "steps"):
        first, last = model.steps[0][1], model.steps[-1][1]
        if len(model.steps) != 2 or not type(first).__name__.endswith("Scaler"):
            return cuts_of(first)
        width = len(NUMBERS.names)
        return [(at, first.inverse_transform(np.full((1, width), cut))[0, at]) for at, cut in cuts_of(last)]
    if hasattr(model, "bin_edges_"):
        return [(at, edge) for at, edges in enumerate(model.bin_edges_) for edge in edges]
    if hasattr(model, "tree_"):
        return [(at, cut) for at, cut in zip(model.tree_.feature, model.tree_.threshold) if at >= 0]
    if hasattr(model, "_predictors"):
        nodes = np.concatenate([tree.nodes for trees in model._predictors for tree in trees])
        key = "num_threshold" if "num_threshold" in nodes.dtype.names else "threshold"
        is_category = getattr(model, "is_categorical_", None)
        splits = [(node["feature_idx"], node[key]) for node in nodes if not node["is_leaf"]]
        if is_category is None:
            return splits
        # From 1.4 on, the trees see the categories first.
        order = np.argsort(~is_category, kind="stable") if since(1, 4) else np.arange(len(is_category))
        return [(order[at], cut) for at, cut in splits if not is_category[order[at]]]
    if hasattr(model, "estimators_features_"):
        pairs = zip(model.estimators_, model.estimators_features_)
        is_subset = len(model.estimators_features_[0]) < len(NUMBERS.names)
        return [(own[at] if is_subset else at, cut) for tree, own in pairs for at, cut in cuts_of(tree)]
    members = getattr(model, "estimators_", [])
    return [cut for member in (members.flat if isinstance(members, np.ndarray) else members) for cut in cuts_of(member)]


def around(cut, dtype):
    single = np.float32(cut)
    steps = [
        np.nextafter(value, type(value)(side)) for value in [np.float64(cut), single] for side in [-np.inf, np.inf]
    ]
    # Early releases of KBinsDiscretizer allow a value to fall a little short of an edge.
    short = cut - 5e-6 * abs(cut)
    return sorted({float(dtype(value)) for value in [cut, single, short, *steps]})


def edge_records(model, table):
    """Records on and beside a few cuts, each made from a record whose answer depends on that cut."""
    cuts = [(table.names[at], cut) for at, cut in cuts_of(model) if np.isfinite(cut) and abs(cut) < 1e30]
    cuts = [(name, float(cut)) for name, cut in cuts if name not in table.texts]
    bases = table.records[:20]
    records = []
    for name, cut in cuts[:: max(1, len(cuts) // 4)][:4]:
        sides = outcomes(model, table, [{**base, name: cut + step} for step in [-1e-4, 1e-4] for base in bases])
        base = next((base for base, low, high in zip(bases, sides, sides[len(bases) :]) if low != high), bases[0])
        records += [{**base, name: value} for value in around(cut, table.scored_dtypes.get(name, float))]
    return records


def without_unread(model, table, record):
    """Python refuses NaN even in a column that a selector drops. Scoreline does not read that column, by design."""
    first = model.steps[0][1] if hasattr(model, "steps") else model
    if not hasattr(first, "get_support"):
        return record
    dropped = [name for name, kept in zip(table.names, first.get_support()) if not kept]
    return {**record, **{name: 0.0 for name in dropped if record[name] is None or np.isinf(record[name])}}


def scored(model, table):
    """The records of a case, and their answers."""
    ordinary = table.records[COUNT:] + edge_records(model, table)
    expected = outcomes(model, table, ordinary)
    if not any(expected):
        answers(model, table.given(ordinary))
    odd = [{**table.records[COUNT + at % 6], **change} for at, change in enumerate(table.odd)]
    # One at a time, since a null would change the type of its whole column.
    expected += [outcomes(model, table, [without_unread(model, table, record)])[0] for record in odd]
    return ordinary + odd, expected


def write(name, saved, dump=pickle.dump, **fields):
    """Saves each object of `saved` in a file of its own."""
    stem = re.sub(r"\W+", "-", name).strip("-")
    assert stem.lower() not in taken, name
    taken.add(stem.lower())
    files = [f"{stem}{at or ''}.pkl" for at in range(len(saved))]
    for path, value in zip(files, saved):
        with open(FOLDER / path, "wb") as file:
            dump(value, file)
    line = json.dumps({"name": name, "files": files, **fields}, separators=(",", ":"))
    # JSON has no infinity, but a number that overflows is read as one.
    print(re.sub(r"(?<=[:-])Infinity", "1e999", line), file=LINES, flush=True)


def case(
    name,
    model,
    table=NUMBERS,
    y=AMOUNT,
    saved=None,
    dump=pickle.dump,
    tolerance=1e-9,
    decode=None,
    may_refuse=None,
    **options,
):
    """`saved` gives the objects to save, if not the model alone. `decode` is a LabelEncoder among them.

    `may_refuse` is for a rare setting: either the answers match, or a refusal matches this pattern.
    """
    if not WANTED.search(name):
        return
    fitted(model, table, y)
    estimators = sorted({type(part).__name__ for part in parts_of(model)})
    rows, expected = scored(model, table)
    classes = [label(value) for value in model.classes_] if is_classifier(model) else None
    if "IsolationForest" in estimators:
        classes = ["1", "-1"]
    if decode:
        names = dict(zip(classes, map(label, decode.inverse_transform(model.classes_))))
        expected = [answer and {**answer, "label": names[answer["label"]]} for answer in expected]
        classes = list(names.values())
    if table.form in ["array", "numbered"] and "features" not in options:
        rows = [{f"f{at}": row[key] for at, key in enumerate(table.names)} for row in rows]
    elif table.form == "frame" and not since(1, 0) and "ColumnTransformer" not in estimators:
        options["features"] = table.names
    if not options.get("features"):
        options.pop("features", None)
    facts = dict(options=options, estimators=estimators, classes=classes, tolerance=tolerance, mayRefuse=may_refuse)
    write(name, saved(model) if saved else [model], dump, **facts, rows=rows, expected=expected)


def transformed(name, steps, table=NUMBERS, y=AMOUNT, **settings):
    """Judges transformers through a linear model, in which every output has a weight of its own."""
    case(name, make_pipeline(*(steps if isinstance(steps, list) else [steps]), Ridge()), table, y, **settings)


def refused(name, saved, says, code="UNSUPPORTED", dump=pickle.dump, **options):
    """The error's message must match each pattern of `says`. With no `code`, any will do."""
    if WANTED.search(name):
        write(name, saved, dump, options=options, refused={"code": code, "says": says})
