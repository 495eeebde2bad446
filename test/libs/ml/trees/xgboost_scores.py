"""Reads contests and tables on stdin. Prints XGBoost's held-out area under ROC of class 1, or R², on each table."""

import json
import re
import sys

import numpy as np
import xgboost as xgb
from sklearn.metrics import r2_score, roc_auc_score

given = json.load(sys.stdin)


def matrix(rows, label, weight=None):
    features = [[*(row[name] for name in given["numbers"]), row["color"][1:], row["gaps"]] for row in rows]
    weights = weight and [row[weight] for row in rows]
    return xgb.DMatrix(np.array(features, dtype=float), [row[label] for row in rows], weight=weights)


def score(table, contest):
    params = {re.sub("([A-Z])", r"_\1", name).lower(): value for name, value in contest.items()}
    kind, label, rounds = (params.pop(name) for name in ("type", "label_col", "num_round"))
    train, held = matrix(table["train"], label, params.pop("weight_col", None)), matrix(table["held"], label)
    predictions = xgb.train({**params, "seed": table["seed"], "nthread": 1}, train, rounds).predict(held)
    if kind.endswith("Regressor"):
        return r2_score(held.get_label(), predictions)
    return roc_auc_score(held.get_label() == 1, predictions[:, 1] if predictions.ndim == 2 else predictions)


scores = {name: [score(table, contest) for table in given["tables"]] for name, contest in given["contests"].items()}
print(json.dumps(scores, indent=1))
