"""XGBoost's side of the tree benchmark, on one thread. Settings come as JSON on stdin, and timings go to stdout."""

import json
import sys
import time

import numpy as np
import xgboost as xgb
from sklearn.metrics import roc_auc_score

FEATURES = 28


def read_table(path):
    columns = np.fromfile(path, dtype=np.float32).reshape(FEATURES + 1, -1)
    return np.ascontiguousarray(columns[:FEATURES].T), columns[FEATURES]


def cpu_seconds(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def fit(features, labels, trees, depth):
    params = {"objective": "binary:logistic", "tree_method": "hist", "max_depth": depth, "eta": 0.1, "nthread": 1}
    return xgb.train(params, xgb.QuantileDMatrix(features, labels, nthread=1), trees)


def score(learned, scored, model, trees, depth, rows, singles, runs):
    booster = fit(*read_table(learned), trees, depth)
    booster.save_model(model)
    features = read_table(scored)[0][:rows]
    alone = [features[row : row + 1] for row in range(singles)]

    def predict(batch):
        return booster.inplace_predict(batch, validate_features=False)

    return {
        "predictions": predict(features).tolist(),
        "bulk": [cpu_seconds(lambda: predict(features))[0] for _ in range(runs)],
        "single": [cpu_seconds(lambda: [predict(row) for row in alone])[0] for _ in range(runs)],
    }


def explain(learned, scored, model, trees, depth, rows, singles, runs):
    booster = fit(*read_table(learned), trees, depth)
    booster.save_model(model)
    features = read_table(scored)[0][:rows]
    whole = xgb.DMatrix(features, nthread=1)
    alone = [xgb.DMatrix(features[row : row + 1], nthread=1) for row in range(singles)]

    def contributions(matrix):
        return booster.predict(matrix, pred_contribs=True, validate_features=False)

    return {
        "contributions": [contributions(row)[0].tolist() for row in alone],
        "bulk": [cpu_seconds(lambda: contributions(whole))[0] for _ in range(runs)],
        "single": [cpu_seconds(lambda: [contributions(row) for row in alone])[0] for _ in range(runs)],
    }


def train(learned, held, trees, depth):
    features, labels = read_table(learned)
    seconds, booster = cpu_seconds(lambda: fit(features, labels, trees, depth))
    features, labels = read_table(held)
    return {"seconds": seconds, "auc": roc_auc_score(labels, booster.inplace_predict(features))}


with xgb.config_context(nthread=1):
    print(json.dumps({"score": score, "explain": explain, "train": train}[sys.argv[1]](**json.load(sys.stdin))))
