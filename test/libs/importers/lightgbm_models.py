"""Trains seeded LightGBM models, and saves each in the given folder beside LightGBM's answers for awkward rows."""

import sys
from pathlib import Path

import lightgbm as lgb
import numpy as np
from booster_table import NUMBERS, ODD_CODES, ORDINARY, SIZES, changed_rows, scored_case, table, with_codes, write_cases

OUT = Path(sys.argv[1])
DATA, LABELS = table(600, 1)
OBJECTIVES = {
    **dict.fromkeys(["regression", "regression_l1", "huber", "fair", "quantile", "mape"], "real"),
    **dict.fromkeys(["poisson", "gamma", "tweedie"], "positive"),
    **dict.fromkeys(["cross_entropy", "cross_entropy_lambda"], "share"),
    **dict.fromkeys(["multiclass", "multiclassova", "lambdarank", "rank_xendcg"], "classes"),
    "binary": "binary",
}
NEAR_ZERO = [{"x1": value} for value in (1e-36, -1e-36, 1e-34, -1e-34)]


def numbers(data):
    return data[NUMBERS]


def on_thresholds(booster):
    nodes = [tree["tree_structure"] for tree in booster.dump_model()["tree_info"]]
    for node in nodes:
        nodes += [node[side] for side in ("left_child", "right_child") if side in node]
    splits = [(node["split_feature"], node["threshold"]) for node in nodes if node.get("decision_type") == "<="]
    for slot, threshold in list(dict.fromkeys(splits))[:6]:
        for value in (threshold, np.nextafter(threshold, np.inf)):
            yield {NUMBERS[slot]: float(value)}


def train(name, objective, params, data, **how):
    own = {"num_class": 3} if objective.startswith("multi") else {}
    common = {"num_leaves": 8, "min_data_per_group": 5, "cat_smooth": 1, "num_threads": 1, "verbose": -1, "seed": 1}
    rows = lgb.Dataset(data, LABELS[OBJECTIVES[objective]], group=[20] * 30 if "rank" in objective else None, **how)
    booster = lgb.train({"objective": objective, **common, **own, **params}, rows, 3)
    booster.save_model(OUT / f"{name}.txt")
    return booster


def case(name, objective, params=None, *, prepare=numbers, changes=(), probe=True, options=None, **how):
    booster = train(name, objective, params or {}, prepare(DATA), **how)
    data = changed_rows([*ORDINARY, *NEAR_ZERO, *changes, *(on_thresholds(booster) if probe else [])], prepare)
    predictions = booster.predict(data)
    return scored_case(name, f"{name}.txt", data, predictions, classifies=objective == "binary", options=options)


def unowned_lists():
    """An ordered column has a list of categories and is not categorical. A column of integers can be the reverse."""

    def ordered(data):
        return data.assign(size=data["size"].cat.as_ordered())

    def with_store(data):
        return ordered(data).assign(color=data.color.cat.codes % 3)

    sizes = {"probe": False, "options": {"categories": {"size": SIZES}}}
    yield case("ordered-named", "regression", {"num_leaves": 20}, prepare=ordered, **sizes)
    yield case("integers-named", "regression", {"num_leaves": 20}, prepare=with_store, categorical_feature=[3], **sizes)


def cases():
    for objective in OBJECTIVES:
        yield case(objective, objective)
    yield case("sigmoid", "binary", {"sigmoid": 0.7})
    yield case("square-root", "regression", {"reg_sqrt": True})
    yield case("dart", "binary", {"boosting": "dart", "drop_rate": 0.8, "skip_drop": 0})
    for objective in ["regression", "binary", "multiclass"]:
        yield case(f"forest-{objective}", objective, {"boosting": "rf", "bagging_freq": 1, "bagging_fraction": 0.6})
    yield case("zero-is-missing", "regression", {"zero_as_missing": True, "num_leaves": 20})
    yield case("nothing-is-missing", "regression", {"use_missing": False, "num_leaves": 20})
    yield case("one-leaf", "regression", {"min_gain_to_split": 1e9})
    yield case("categories", "binary", {"num_leaves": 20}, prepare=lambda data: data, changes=[{"color": "mauve"}])
    yield case("category-codes", "regression", prepare=with_codes, changes=ODD_CODES, categorical_feature=[3, 4])
    for objective in ["regression", "binary", "multiclass", "poisson"]:
        yield case(f"linear-{objective}", objective, {"linear_tree": True})
    yield case("linear-one-leaf", "regression", {"linear_tree": True, "min_gain_to_split": 1e9})
    yield case("linear-dart", "regression", {"linear_tree": True, "boosting": "dart", "drop_rate": 0.8, "skip_drop": 0})
    yield case("linear-categories", "regression", {"linear_tree": True, "num_leaves": 20}, prepare=lambda data: data)
    spaced = {"x0": "unit price"}
    yield case("spaces", "regression", prepare=lambda data: numbers(data).rename(columns=spaced), probe=False)
    yield from unowned_lists()


write_cases(OUT, list(cases()))
