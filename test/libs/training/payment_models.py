"""Trains small models on features that pandas computes from each card's history, and zips them with their answers.

python payment_models.py recorded/payments.zip, with scikit-learn, pandas and skl2onnx installed.
"""
import io
import pickle
import sys
import zipfile

import joblib
import numpy as np
import pandas as pd
from skl2onnx import to_onnx
from sklearn.ensemble import IsolationForest, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

ROWS = 300
random = np.random.default_rng(1)
minutes = np.cumsum(random.integers(1, 8, ROWS))
payments = pd.DataFrame({
    "card": random.choice(list("abcdef"), ROWS),
    "at": pd.Timestamp("2026-01-01", tz="UTC") + pd.to_timedelta(minutes, "min"),
    "amount": random.integers(1, 200, ROWS),
})
hour = payments.set_index("at").groupby("card")["amount"].rolling("1h", closed="both")
history = hour.agg(["count", "sum"]).droplevel("card").sort_index().to_numpy()
features = pd.DataFrame({"amount": payments["amount"], "payments_1h": history[:, 0], "spent_1h": history[:, 1]})
payments["status"] = np.where(features["spent_1h"] + random.normal(0, 80, ROWS) > 450, "fraud", "ok")
status = payments["status"]

scaler = StandardScaler().fit(features)
scaled = scaler.transform(features)
forest = RandomForestClassifier(5, max_depth=4, random_state=0).fit(features, status)
second = RandomForestClassifier(3, max_depth=2, random_state=1).fit(scaled, status)
isolation = IsolationForest(n_estimators=5, max_samples=32, random_state=0).fit(features)
linear = LogisticRegression().fit(scaled, status)
answers = pd.DataFrame({
    "forest": forest.predict_proba(features)[:, 1],
    "second": second.predict_proba(scaled)[:, 1],
    "isolation": -isolation.score_samples(features),
    "linear": linear.predict_proba(scaled)[:, 1],
})


def dumped(model):
    file = io.BytesIO()
    joblib.dump(model, file)
    return file.getvalue()


files = {
    "payments.csv": payments.to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%SZ"),
    "features.csv": features.assign(status=status).to_csv(index=False),
    "answers.csv": answers.to_csv(index=False),
    "forest.pkl": dumped(forest),
    "scaler.pkl": dumped(scaler),
    "second.pkl": dumped(second),
    "isolation.pkl": dumped(isolation),
    "bundle.pkl": pickle.dumps({"scaler": scaler, "forest": forest, "second": second}),
    "linear.onnx": to_onnx(linear, scaled[:1].astype(np.float32)).SerializeToString(),
    "scaler.onnx": to_onnx(scaler, scaled[:1].astype(np.float32)).SerializeToString(),
}
with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive:
    for name, content in files.items():
        archive.writestr(name, content)
