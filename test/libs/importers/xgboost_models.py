"""Trains seeded XGBoost models, and saves each in the given folder beside XGBoost's answers for awkward rows."""

import json
import sys
from pathlib import Path

import numpy as np
import xgboost as xgb
from booster_table import COLORS, NUMBERS, ODD_CODES, ORDINARY, SIZES, changed_rows, scored_case, table, with_codes
from booster_table import write_cases

OUT = Path(sys.argv[1])
VERSION = tuple(int(part) for part in xgb.__version__.split(".")[:2])
DATA, LABELS = table(600, 1)

# Each objective with the label that it learns, and the first release that has it.
OBJECTIVES = {
    "reg:squarederror": ("real", (1, 0)),
    "reg:squaredlogerror": ("positive", (1, 0)),
    "reg:pseudohubererror": ("share", (1, 1)),
    "reg:absoluteerror": ("real", (1, 7)),
    "reg:quantileerror": ("real", (2, 0)),
    "reg:expectileerror": ("real", (3, 3)),
    "reg:logistic": ("share", (1, 0)),
    "reg:gamma": ("positive", (1, 0)),
    "reg:tweedie": ("positive", (1, 0)),
    "count:poisson": ("positive", (1, 0)),
    "survival:cox": ("positive", (1, 0)),
    "binary:logistic": ("binary", (1, 0)),
    "binary:logitraw": ("binary", (1, 4)),
    "binary:hinge": ("binary", (1, 0)),
    "multi:softprob": ("classes", (1, 0)),
    "multi:softmax": ("classes", (1, 0)),
    "rank:pairwise": ("classes", (1, 0)),
    "rank:ndcg": ("classes", (1, 0)),
    "rank:map": ("binary", (1, 0)),
}


def numbers(data):
    return data[NUMBERS]


def on_thresholds(booster):
    """Each threshold, the float32 below it, and the doubles on either side of where rounding tips between the two."""
    if json.loads(booster.save_config())["learner"]["gradient_booster"]["name"] == "gblinear":
        return
    nodes = [json.loads(tree) for tree in booster.get_dump(dump_format="json")]
    for node in nodes:
        nodes += node.get("children", [])
    splits = [(node["split"], node["split_condition"]) for node in nodes if node.get("split") in NUMBERS]
    for name, threshold in list(dict.fromkeys(splits))[:4]:
        on = np.float32(threshold)
        below = np.nextafter(on, np.float32(-np.inf))
        halfway = (float(on) + float(below)) / 2
        for value in (on, below, np.nextafter(halfway, -np.inf), np.nextafter(halfway, np.inf)):
            yield {name: float(value)}


def train(objective, params, matrix, rounds=3, **more):
    own = {"num_class": 3} if objective.startswith("multi") else {}
    own |= {"quantile_alpha": 0.8} if objective == "reg:quantileerror" else {}
    own |= {"expectile_alpha": 0.8} if objective == "reg:expectileerror" else {}
    params = {"objective": objective, "max_depth": 3, "tree_method": "hist", "nthread": 1, "seed": 1, **own, **params}
    return xgb.train(params, matrix, rounds, verbose_eval=False, **more)


def case(name, objective, params=None, *, suffix="json", prepare=numbers, changes=(), stops=False, options=None, **how):
    label = OBJECTIVES[objective][0]
    matrix = xgb.DMatrix(prepare(DATA), LABELS[label], **how)
    if objective.startswith("rank"):
        matrix.set_group([20] * 30)
    held, held_labels = table(30, 3)
    judged = xgb.DMatrix(numbers(held), held_labels[label])
    stopping = {"rounds": 50, "early_stopping_rounds": 2, "evals": [(judged, "held")]}
    booster = train(objective, params or {}, matrix, **(stopping if stops else {}))
    file = f"{name}.{suffix}"
    booster.save_model(OUT / file)

    data = changed_rows([*ORDINARY, *changes, *on_thresholds(booster)], prepare)
    if not stops:
        limit = {}
    elif VERSION < (1, 4):
        limit = {"ntree_limit": booster.best_ntree_limit}
    else:
        limit = {"iteration_range": (0, booster.best_iteration + 1)}
    predictions = booster.predict(xgb.DMatrix(data, **how), **limit)
    # Feature names are saved from 1.4 on.
    options = {**({"features": NUMBERS} if VERSION < (1, 4) else {}), **(options or {})}
    classifies = objective in ("binary:logistic", "binary:hinge")
    return scored_case(name, file, data, predictions, classifies=classifies, options=options)


def refusal(name, names, objective, params, labels):
    train(objective, params, xgb.DMatrix(numbers(DATA), labels), 1).save_model(OUT / f"{name}.json")
    return {"name": name, "file": f"{name}.json", "refused": names}


def linear_cases():
    linear = {"booster": "gblinear"}
    for objective in ["reg:squarederror", "reg:logistic", "count:poisson", "binary:logistic", "binary:hinge"]:
        yield case(f"linear-{objective.replace(':', '-')}", objective, linear)
    yield case("linear-classes", "multi:softprob", linear, suffix="ubj" if VERSION >= (1, 6) else "json")
    if VERSION < (3, 1):
        suffix = "deprecated" if VERSION >= (2, 1) else "bin"
        yield case("linear-binary-format", "multi:softprob", linear, suffix=suffix, options={"features": NUMBERS})
    marker = {"missing": -9.0}
    yield case("linear-marker", "reg:gamma", linear, options=marker, prepare=lambda d: numbers(d).fillna(-9), **marker)
    # Large terms that cancel show the order and the precision of the sum.
    yield case("linear-cancelling", "reg:squarederror", linear, changes=cancelling(linear))


def cancelling(linear):
    booster = train("reg:squarederror", linear, xgb.DMatrix(numbers(DATA), LABELS["real"]))
    first, second, _ = json.loads(booster.get_dump(dump_format="json")[0])["weight"]
    return [{"x0": size / first, "x1": -size / second} for size in (1e3, 1e4, 1e5)]


def cases():
    for objective, (_, since) in OBJECTIVES.items():
        if since <= VERSION:
            yield case(objective.replace(":", "-"), objective)
    yield case("base-score", "binary:logistic", {"base_score": 0.2})
    yield case("base-score-log", "count:poisson", {"base_score": 3})
    yield case("dart", "binary:logistic", {"booster": "dart", "rate_drop": 0.5, "one_drop": 1})
    yield case("forest", "multi:softprob", {"num_parallel_tree": 2, "subsample": 0.7, "max_depth": 2})
    yield case("pruned", "reg:squarederror", {"tree_method": "exact", "gamma": 30, "max_depth": 5})
    yield case("best-iteration", "multi:softprob", {"eta": 1, "num_parallel_tree": 2, "max_depth": 2}, stops=True)
    zero = {"missing": 0.0}
    yield case("zero-is-missing", "reg:squarederror", options=zero, prepare=lambda d: numbers(d).fillna(0), **zero)
    yield from linear_cases()
    if VERSION < (1, 6):
        return
    yield case("ubjson", "multi:softprob", suffix="ubj")
    named = {"categories": {"color": COLORS, "size": SIZES}} if VERSION < (3, 1) else {}
    if (3, 1) <= VERSION < (3, 4):
        named = {"categories": {"color": COLORS}}
        yield {"name": "garbled-names", "file": "category-sets.json", "refused": ["color", "--categories"]}
    whole = {"prepare": lambda data: data, "options": named, "enable_categorical": True}
    for name, most in [("category-sets", 1), ("category-sets-ubjson", 1), ("one-hot", 99)]:
        params = {"max_cat_to_onehot": most, "max_depth": 5}
        yield case(name, "binary:logistic", params, suffix="ubj" if "ubjson" in name else "json", **whole)
    types = {"feature_types": [*"qqqcc"], "enable_categorical": True}
    yield case("category-codes", "reg:squarederror", {"max_depth": 4}, prepare=with_codes, changes=ODD_CODES, **types)
    two = np.column_stack([LABELS["real"], LABELS["share"]])
    yield refusal("two-targets", ["several targets"], "reg:squarederror", {}, two)
    if VERSION >= (3, 3):
        several = {"expectile_alpha": [0.2, 0.8]}
        yield refusal("two-expectiles", ["several targets"], "reg:expectileerror", several, LABELS["real"])
    if VERSION >= (2, 0):
        vector_leaves = {"multi_strategy": "multi_output_tree"}
        yield refusal("vector-leaves", ["multi_output_tree"], "multi:softprob", vector_leaves, LABELS["classes"])


write_cases(OUT, list(cases()))
