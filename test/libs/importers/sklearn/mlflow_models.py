"""Saves a model with MLflow in each format, and prints its answers. Usage: mlflow_models.py FOLDER"""

import json
import os
import sys

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

import mlflow.sklearn
import numpy as np
import pandas as pd
from mlflow.models import infer_signature
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

random = np.random.default_rng(3)
frame = pd.DataFrame(random.normal(size=(80, 3)), columns=["speed", "age", "load"])
labels = np.where(frame["speed"] + frame["load"] > 0, "late", "on time")
# Fitted on an array, so only the signature has the names.
model = make_pipeline(StandardScaler(), RandomForestClassifier(5, random_state=0)).fit(frame.to_numpy(), labels)

for form in mlflow.sklearn.SUPPORTED_SERIALIZATION_FORMATS:
    settings = dict(serialization_format=form, signature=infer_signature(frame), pip_requirements=[])
    trusted = dict(skops_trusted_types=["sklearn.tree._tree.Tree"]) if form == "skops" else {}
    mlflow.sklearn.save_model(model, os.path.join(sys.argv[1], form), **settings, **trusted)

probabilities = model.predict_proba(frame.to_numpy()).tolist()
print(json.dumps({"rows": frame.to_dict("records"), "expected": [{"probability": own} for own in probabilities]}))
