"""Saves seeded models for MLServer or MLflow in a folder, and prints scikit-learn's own predictions as JSON."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

server, folder = sys.argv[1], Path(sys.argv[2])
random = np.random.default_rng(1)
rows = pd.DataFrame(
    {
        "x": random.normal(size=600),
        "y": random.integers(0, 9, size=600).astype(float),
        "city": random.choice(["Oslo", "Lima", "Québec"], size=600),
    }
)
value = 2 * rows.x - rows.y + 3 * (rows.city == "Lima") + random.normal(size=600)
numbers = rows[["x", "y"]].to_numpy()

regressor = Ridge().fit(numbers, value)
encoder = make_column_transformer((OneHotEncoder(), ["city"]), remainder="passthrough")
classifier = make_pipeline(encoder, LogisticRegression()).fit(rows, np.where(value > -3, "high", "low"))

if server == "mlserver":
    import joblib

    for name, model in [("regressor", regressor), ("classifier", classifier)]:
        (folder / name).mkdir()
        joblib.dump(model, folder / name / "model.joblib")
        settings = {
            "name": name,
            "implementation": "mlserver_sklearn.SKLearnModel",
            "parameters": {"uri": "./model.joblib", "version": "v1"},
        }
        (folder / name / "model-settings.json").write_text(json.dumps(settings))
else:
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    import mlflow.sklearn
    from mlflow.models import infer_signature

    saving = {"pip_requirements": [], "serialization_format": "cloudpickle"}
    mlflow.sklearn.save_model(regressor, folder / "regressor", **saving)
    mlflow.sklearn.save_model(classifier, folder / "classifier", signature=infer_signature(rows), **saving)
    mlflow.sklearn.save_model(classifier, folder / "probabilities", pyfunc_predict_fn="predict_proba", **saving)

answers = {
    "rows": rows.to_dict("records"),
    "values": regressor.predict(numbers).tolist(),
    "labels": classifier.predict(rows).tolist(),
    "probabilities": classifier.predict_proba(rows).tolist(),
}
print(json.dumps(answers))
