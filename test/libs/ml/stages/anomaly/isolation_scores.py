"""Fits scikit-learn's IsolationForest on the rows that come on stdin, and prints its anomaly scores."""
import json
import sys

import numpy as np
from sklearn.ensemble import IsolationForest

request = json.load(sys.stdin)
train, test = (np.array(request[side], dtype=float) for side in ("train", "test"))
forest = IsolationForest(random_state=0, **request["params"]).fit(train)
json.dump({"scores": (-forest.score_samples(test)).tolist(), "threshold": -forest.offset_}, sys.stdout)
