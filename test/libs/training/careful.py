"""What a careful XGBoost user gets: ids left out, and depth and rounds chosen by cross-validation."""

import json
import sys

import pandas as pd
import xgboost as xgb
from sklearn.metrics import r2_score, roc_auc_score


def held_out_score(case, held):
    table = pd.read_csv(case["path"], **case["pandas"]).drop(columns=case["ids"])
    labels = table.pop(case["label"])
    table = pd.get_dummies(table)
    is_held = table.index.isin(held)
    train = xgb.DMatrix(table[~is_held], labels[~is_held])
    regression = case["metric"] == "r2"
    tried = []
    for depth in (3, 6):
        params = {
            "objective": "reg:squarederror" if regression else "binary:logistic",
            "max_depth": depth,
            "eta": 0.05,
            "subsample": 0.8,
            "colsample_bytree": 0.8,
            "nthread": 1,
        }
        losses = xgb.cv(params, train, 1000, nfold=3, early_stopping_rounds=30)
        tried.append((losses.iloc[-1, 2], len(losses), params))
    _, rounds, params = min(tried, key=lambda entry: entry[0])
    predictions = xgb.train(params, train, rounds).predict(xgb.DMatrix(table[is_held]))
    return (r2_score if regression else roc_auc_score)(labels[is_held], predictions)


question = json.load(sys.stdin)
json.dump([held_out_score(question, held) for held in question["splits"]], sys.stdout)
