"""Trains seeded models, and saves each in the given folder beside the contributions that its library or shap gives."""

import json
import pickle
import sys
from pathlib import Path

import lightgbm as lgb
import numpy as np
import pandas as pd
import shap
import xgboost as xgb
from scipy import sparse
from sklearn import ensemble, tree
from sklearn.compose import ColumnTransformer
from sklearn.ensemble._iforest import _average_path_length
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

OUT = Path(sys.argv[1])
NUMBERS = [f"x{n}" for n in range(10)]
WORDS = "red green blue fast slow cheap dear good bad new old".split()


def table(rows, seed):
    """x1 is often zero, and x2 often missing."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(rows, len(NUMBERS))).round(2), columns=NUMBERS)
    data["x1"] *= rng.random(rows) > 0.3
    data["x2"] = data.x2.mask(rng.random(rows) < 0.2)
    data["shade"] = pd.Categorical.from_codes(rng.integers(-1, 12, rows), [f"shade {n}" for n in range(12)])
    data["city"] = rng.choice(["Oslo", "Lima", "Pune"], rows)
    for name in ("title", "body"):
        data[name] = [" ".join(rng.choice(WORDS, 3)) for _ in range(rows)]
    effect = data.x0 * data.x3 + data.x1 + data.x2.fillna(2) + data.shade.cat.codes % 3
    effect += data[NUMBERS[4:]].sum(axis=1) / 2
    effect += data.title.str.contains("good") - 2.0 * data.body.str.contains("bad") + (data.city == "Lima") - 1.5
    return data, {"real": effect, "binary": (effect > 0) * 1, "classes": np.digitize(effect, [-1, 1])}


(DATA, LABELS), (ROWS, _) = table(300, 1), table(12, 2)
WEIGHTS = 1.0 + np.arange(len(DATA)) % 3


def case(name, rows, contributions, classes=None):
    """`contributions` are by row, class and column, with the base last. `classes` are those that the rows explain."""
    chosen = contributions[np.arange(len(rows)), -1 if classes is None else classes]
    expected = [dict(zip([*rows.columns, "(base)"], map(float, own))) for own in chosen]
    records = rows.astype(object).where(rows.notna(), None).to_dict("records")
    return {"name": name, "rows": records, "expected": expected}


def by_class(contributions, width):
    dense = contributions.toarray() if sparse.issparse(contributions) else contributions
    return dense.reshape(len(ROWS), -1, width + 1)


def predicted(contributions):
    return contributions.sum(axis=2).argmax(axis=1) if contributions.shape[1] > 2 else None


def xgboost_case(name, label, columns=NUMBERS, missing=np.nan, **params):
    matrix = xgb.DMatrix(DATA[columns], LABELS[label], weight=WEIGHTS, missing=missing, enable_categorical=True)
    booster = xgb.train({"nthread": 1, "seed": 1, "max_depth": 5, **params}, matrix, 4)
    (OUT / name).write_bytes(booster.save_raw("ubj"))
    scored = xgb.DMatrix(ROWS[columns], missing=missing, enable_categorical=True)
    found = by_class(booster.predict(scored, pred_contribs=True), len(columns))
    options = {} if np.isnan(missing) else {"missing": missing}
    return {**case(name, ROWS[columns], found, predicted(found)), "options": options}


def lightgbm_case(name, label, columns=NUMBERS, **params):
    small = {"min_data_in_leaf": 3, "min_data_per_group": 3, "cat_smooth": 1, "num_leaves": 20}
    data = lgb.Dataset(DATA[columns], LABELS[label], weight=WEIGHTS)
    booster = lgb.train({"num_threads": 1, "seed": 1, "verbose": -1, **small, **params}, data, 4)
    booster.save_model(OUT / name)
    found = by_class(booster.predict(ROWS[columns], pred_contrib=True), len(columns))
    # LightGBM gives a random forest's contributions to the sum of its trees, and not to their mean.
    return case(name, ROWS[columns], found / (4 if params.get("boosting") == "rf" else 1), predicted(found))


def tree_shap(model, features):
    explainer = shap.TreeExplainer(model, feature_perturbation="tree_path_dependent")
    values = explainer.shap_values(features, check_additivity=False)
    values = values.reshape(*features.shape, -1).transpose(0, 2, 1)
    base = np.broadcast_to(np.reshape(explainer.expected_value, (1, -1, 1)), (*values.shape[:2], 1))
    return np.concatenate([values, base], axis=2)


def sklearn_case(name, model, label, fill=np.nan, factor=1):
    rows = ROWS[NUMBERS].fillna(fill)
    model.set_params(random_state=1).fit(DATA[NUMBERS].fillna(fill), LABELS[label], sample_weight=WEIGHTS)
    (OUT / name).write_bytes(pickle.dumps(model))
    return case(name, rows, factor * tree_shap(model, rows), model.predict(rows) if label == "classes" else None)


def sparse_case(name, model, contributions_of):
    """The slots of a sparse matrix, added up by the column that they come from."""
    steps = {"city": OneHotEncoder(), "title": TfidfVectorizer(), "body": TfidfVectorizer(), "x1": "passthrough"}
    parts = [(column, step, column if column in ("title", "body") else [column]) for column, step in steps.items()]
    columns = ColumnTransformer(parts, sparse_threshold=1)
    (OUT / name).write_bytes(pickle.dumps(make_pipeline(columns, model).fit(DATA[list(steps)], LABELS["binary"])))
    features = columns.transform(ROWS[list(steps)])
    slots = by_class(contributions_of(model, features), features.shape[1])
    sums = [slots[:, :, columns.output_indices_[column]].sum(axis=2) for column in steps]
    return case(name, ROWS[list(steps)], np.stack([*sums, slots[:, :, -1]], axis=2))


def scaled_linear_case(name):
    """After centring, the terms are the Shapley values against the training rows."""
    data, rows = DATA[NUMBERS].fillna(0), ROWS[NUMBERS].fillna(0)
    pipeline = make_pipeline(StandardScaler(), LogisticRegression()).fit(data, LABELS["binary"])
    (OUT / name).write_bytes(pickle.dumps(pipeline))
    background = shap.maskers.Independent(pipeline[0].transform(data), max_samples=len(data))
    found = shap.LinearExplainer(pipeline[1], background)(pipeline[0].transform(rows))
    return case(name, rows, np.column_stack([found.values, found.base_values])[:, None, :])


SHADED = [*NUMBERS, "shade"]
FEW = {"n_estimators": 3}
# shap explains an isolation forest's mean path length. The score is 2 to the power of that times this factor.
PATH_TO_MARGIN = -1 / _average_path_length([64])
CASES = [
    xgboost_case("xgboost-binary", "binary", objective="binary:logistic"),
    xgboost_case("xgboost-classes", "classes", objective="multi:softprob", num_class=3),
    xgboost_case("xgboost-deep", "real", max_depth=20, reg_lambda=0),
    xgboost_case("xgboost-pruned", "real", tree_method="exact", gamma=20),
    xgboost_case("xgboost-dart", "binary", objective="binary:logistic", booster="dart", rate_drop=0.5, one_drop=1),
    xgboost_case("xgboost-forest", "real", num_parallel_tree=2, subsample=0.7),
    xgboost_case("xgboost-categories", "real", SHADED, max_cat_to_onehot=1),
    xgboost_case("xgboost-missing-zero", "real", [name for name in NUMBERS if name != "x2"], missing=0),
    xgboost_case("xgboost-poisson", "classes", objective="count:poisson"),
    xgboost_case("xgboost-linear", "binary", objective="binary:logistic", booster="gblinear", max_depth=None),
    lightgbm_case("lightgbm-binary", "binary", objective="binary", sigmoid=0.7),
    lightgbm_case("lightgbm-classes", "classes", objective="multiclass", num_class=3),
    lightgbm_case("lightgbm-categories", "real", SHADED),
    lightgbm_case("lightgbm-zero-as-missing", "real", zero_as_missing=True),
    lightgbm_case("lightgbm-dart", "real", boosting="dart", drop_rate=0.5, skip_drop=0),
    lightgbm_case("lightgbm-forest", "real", boosting="rf", bagging_fraction=0.7, bagging_freq=1),
    sklearn_case("tree", tree.DecisionTreeClassifier(), "binary"),
    sklearn_case("forest-classes", ensemble.RandomForestClassifier(**FEW), "classes"),
    sklearn_case("forest-real", ensemble.RandomForestRegressor(**FEW), "real"),
    sklearn_case("extra-trees", ensemble.ExtraTreesClassifier(**FEW), "binary", fill=0),
    sklearn_case("gradient-binary", ensemble.GradientBoostingClassifier(**FEW, subsample=0.8), "binary", fill=0),
    sklearn_case("gradient-real", ensemble.GradientBoostingRegressor(**FEW), "real", fill=0),
    sklearn_case("histogram-classes", ensemble.HistGradientBoostingClassifier(max_iter=3), "classes"),
    sklearn_case("histogram-real", ensemble.HistGradientBoostingRegressor(max_iter=3), "real"),
    sklearn_case("isolation", ensemble.IsolationForest(**FEW, max_samples=64), "real", 0, PATH_TO_MARGIN),
    sparse_case(
        "xgboost-sparse",
        xgb.XGBClassifier(**FEW, n_jobs=1),
        lambda model, x: model.get_booster().predict(xgb.DMatrix(x), pred_contribs=True),
    ),
    sparse_case(
        "lightgbm-sparse",
        lgb.LGBMClassifier(**FEW, n_jobs=1, verbose=-1),
        lambda model, x: model.predict(x, pred_contrib=True),
    ),
    sparse_case(
        "forest-sparse",
        ensemble.RandomForestClassifier(**FEW, random_state=1),
        lambda model, x: tree_shap(model, x.toarray()),
    ),
    scaled_linear_case("scaled-linear"),
]
(OUT / "cases.jsonl").write_text("".join(json.dumps(own, separators=(",", ":")) + "\n" for own in CASES))
