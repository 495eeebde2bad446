"""Trains the model that both servers serve, and prints some rows with XGBoost's own answers for them."""

import json
import sys

import numpy as np
import xgboost

FEATURES, TRAINING_ROWS, REQUEST_ROWS = 28, 20_000, 256

random = np.random.default_rng(1)
rows = random.normal(size=(TRAINING_ROWS + REQUEST_ROWS, FEATURES)).round(4)
margin = rows @ random.normal(size=FEATURES) + 2 * rows[:, 0] * rows[:, 1] + random.normal(size=len(rows))
model = xgboost.XGBClassifier(n_estimators=100, max_depth=6, n_jobs=1, random_state=1)
model.fit(rows[:TRAINING_ROWS], margin[:TRAINING_ROWS] > 0)
model.save_model(sys.argv[1])

requests = rows[TRAINING_ROWS:]
probabilities = model.predict_proba(requests)[:, 1]
answer = {"xgboost": xgboost.__version__, "rows": requests.tolist(), "probabilities": probabilities.tolist()}
json.dump(answer, sys.stdout)
