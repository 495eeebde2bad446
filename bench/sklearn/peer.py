"""scikit-learn's side of its benchmark, on one thread. Settings come as JSON on stdin, and timings go to stdout."""

import json
import sys
import time

import joblib
import numpy as np
from sklearn import config_context
from sklearn.ensemble import HistGradientBoostingClassifier, IsolationForest, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

FEATURES = 28

# Each with the type that it computes in, so that it is not timed converting its input.
MODELS = {
    "random forest": (RandomForestClassifier(random_state=0), np.float32),
    "histogram boosting": (HistGradientBoostingClassifier(random_state=0, early_stopping=False), np.float64),
    "isolation forest": (IsolationForest(random_state=0), np.float32),
    "scaler and logistic regression": (make_pipeline(StandardScaler(), LogisticRegression()), np.float64),
    "scaler and MLP": (make_pipeline(StandardScaler(), MLPClassifier(max_iter=20, random_state=0)), np.float64),
}


def read_table(path, dtype):
    columns = np.fromfile(path, dtype=np.float32).reshape(FEATURES + 1, -1)
    return np.ascontiguousarray(columns[:FEATURES].T, dtype=dtype), columns[FEATURES]


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def score(name, learned, scored, model, singles, runs):
    estimator, dtype = MODELS[name]
    joblib.dump(estimator.fit(*read_table(learned, dtype)), model)
    features = read_table(scored, dtype)[0]
    alone = [features[row : row + 1] for row in range(singles)]

    def predict(batch):
        if isinstance(estimator, IsolationForest):
            return -estimator.score_samples(batch)
        return estimator.predict_proba(batch)[:, 1]

    return {
        "predictions": predict(features).tolist(),
        "bulk": [cpu_seconds(lambda: predict(features)) for _ in range(runs)],
        "single": [cpu_seconds(lambda: [predict(row) for row in alone]) for _ in range(runs)],
    }


with threadpool_limits(1), config_context(assume_finite=True):
    print(json.dumps(score(**json.load(sys.stdin))))
