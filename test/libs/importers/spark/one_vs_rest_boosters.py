"""Trains OneVsRest over XGBoost4J-Spark. The arguments are those of xgboost4j_models.py."""

import sys
from pathlib import Path

from booster_recorder import MIXED, assembled, fit_in_jvm, jvm, record, start_with_jars
from xgboost4j import ALLOWED, estimator


def case(name, params):
    def fit(train):
        inner = estimator("Classifier", {"objective": "binary:logistic", **params}, {})
        outer = jvm().org.apache.spark.ml.classification.OneVsRest().setClassifier(inner).setLabelCol("classes")
        # Spark 3.5 cannot score it once it is loaded, since XGBoost's model then fails to copy itself.
        return fit_in_jvm(outer, assembled(MIXED), train.fillna(0.0, "gap"), reloads=False)

    return {"name": name, "fit": fit, "outputs": ["prediction", "rawPrediction"]}


cases = [case("zero-is-missing", {"missing": 0.0}), case("sparse-rows", ALLOWED)]
record(start_with_jars(sys.argv[3]), cases, Path(sys.argv[1]))
