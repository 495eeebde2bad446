"""Saves seeded XGBoost and LightGBM objects in the given folder, beside their own answers for awkward rows."""

import json
import pickle
import sys
import warnings
from pathlib import Path

import joblib
import lightgbm as lgb
import numpy as np
import pandas as pd
import sklearn
import xgboost as xgb
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

sys.path.append(str(Path(__file__).parents[1]))
from booster_table import COLORS, NUMBERS, ODD_CODES, ORDINARY, SIZES, changed_rows, table, with_codes, write_cases

warnings.simplefilter("ignore")
OUT = Path(sys.argv[1])
SKLEARN, XGBOOST, LIGHTGBM = (tuple(map(int, own.__version__.split(".")[:2])) for own in (sklearn, xgb, lgb))
DATA, LABELS = table(600, 1)
HELD, HELD_LABELS = table(30, 3)
for labels in (LABELS, HELD_LABELS):
    labels["words"] = np.array(["low", "mid", "high"])[labels["classes"]]
    labels["signs"] = labels["binary"] * 2 - 1
    labels["flags"] = labels["binary"] == 1
GROUPS = [20] * 30
# float32 does not hold it exactly.
MARKER = -99.9

XGB = {"n_estimators": 3, "max_depth": 3, "learning_rate": 0.5, "n_jobs": 1, "random_state": 1}
LGB = {"n_estimators": 3, "num_leaves": 8, "n_jobs": 1, "random_state": 1, "verbose": -1}
LGB_CATEGORIES = {"num_leaves": 20, "min_data_per_group": 5, "cat_smooth": 1}


def xg(kind, **params):
    return getattr(xgb, f"XGB{kind}")(**{**XGB, **params})


def lg(kind, **params):
    return getattr(lgb, f"LGBM{kind}")(**{**LGB, **params})


def squared_error(labels, predictions):
    return predictions - labels, np.ones(len(labels))


# What a model reads of the table.


def numbers(data):
    return data[NUMBERS]


def filled(data):
    return numbers(data).fillna(0)


def spaced(data):
    return numbers(data).rename(columns=lambda name: f"{name} (cm)")


def unnamed(data):
    """Enough columns for their numbers to differ in width."""
    return pd.DataFrame(np.tile(numbers(data), 4), columns=list(range(12)))


def marked(data):
    return numbers(data).fillna(MARKER)


def odd_codes(data):
    codes = [row["color"] for row in ODD_CODES] + [np.nan]
    return with_codes(data).assign(color=np.resize(codes, len(data)))


def crossed(data):
    """With `color` declared categorical, the one list of categories is not that of the one categorical feature."""
    return data.assign(color=data.color.cat.codes + 1)


def whole(data):
    return data


def flagged(data):
    return numbers(data).assign(x1=pd.Categorical(data.x1 > 0, [False, True]))


def ordered(data):
    return data.assign(size=data["size"].cat.as_ordered())


def plain(data):
    """Categories as text, and none missing, which old encoders refuse."""
    return numbers(data).assign(color=data.color.astype(object).fillna("none"))


def words(data):
    codes = data.color.cat.codes
    texts = [f"hue{code % 3} tone{code % 5} " + "big " * int(max(0, 2 * x0)) for code, x0 in zip(codes, data.x0)]
    return pd.DataFrame({"text": texts})


# How a model is given those columns.


def as_array(data):
    return data.to_numpy()


def as_texts(data):
    return data.text


def as_dicts(data):
    return [{key: value for key, value in row.items() if value == value} for row in data.to_dict("records")]


def on_thresholds(model):
    """A few thresholds, and the numbers on the other side of each."""
    if isinstance(model, (xgb.XGBModel, xgb.Booster)):
        booster = model if isinstance(model, xgb.Booster) else model.get_booster()
        nodes = [json.loads(tree) for tree in booster.get_dump(dump_format="json")]
        for node in nodes:
            nodes += node.get("children", [])
        splits = [(node["split"], node["split_condition"]) for node in nodes if node.get("split") in NUMBERS]
        for name, threshold in list(dict.fromkeys(splits))[:3]:
            on = np.float32(threshold)
            below = np.nextafter(on, np.float32(-np.inf))
            yield from ({name: float(value)} for value in (on, below, np.nextafter(float(on), -np.inf)))
    elif isinstance(model, (lgb.LGBMModel, lgb.Booster)):
        booster = model if isinstance(model, lgb.Booster) else model.booster_
        nodes = [tree["tree_structure"] for tree in booster.dump_model()["tree_info"]]
        for node in nodes:
            nodes += [node[side] for side in ("left_child", "right_child") if side in node]
        splits = [(node["split_feature"], node["threshold"]) for node in nodes if node.get("decision_type") == "<="]
        for slot, threshold in [split for split in dict.fromkeys(splits) if split[0] < len(NUMBERS)][:3]:
            yield from ({NUMBERS[slot]: float(value)} for value in (threshold, np.nextafter(threshold, np.inf)))


def save(name, model, form="pkl"):
    """Returns the file's name, and the model as it is once it has been pickled and loaded."""
    path = OUT / f"{name}.{form}"
    if form == "skops":
        import skops.io

        skops.io.dump(model, path)
    elif form == "joblib":
        joblib.dump(model, path, compress=3)
    elif form == "pkl":
        path.write_bytes(pickle.dumps(model, 2 if "array" in name else 4))
    else:
        model.save_model(str(path))
    return path.name, pickle.loads(pickle.dumps(model))


def answers(model, given):
    if isinstance(model, (xgb.Booster, lgb.Booster)):
        values = model.predict(given).tolist()
        if np.ndim(values) == 1:
            return {"expected": [{"prediction": value} for value in values]}
        return {"expected": [{"prediction": int(np.argmax(row)), "probability": row} for row in values]}
    predictions = model.predict(given).tolist()
    if not hasattr(model, "predict_proba"):
        return {"expected": [{"prediction": value} for value in predictions]}
    classes = model.classes_.tolist()
    rows = zip(predictions, model.predict_proba(given).tolist())
    expected = [{"prediction": classes.index(label), "probability": row} for label, row in rows]
    return {"classes": [str(label) for label in classes], "expected": expected}


def scored(name, model, prepare=numbers, give=whole, *, changes=(), options=None, form="pkl"):
    file, model = save(name, model, form)
    data = changed_rows([*ORDINARY, *changes, *on_thresholds(model)], whole)
    data = prepare(data)
    rows = data.astype(object).where(data.notna(), None).to_dict("records")
    return {"name": name, "file": file, "options": options or {}, "rows": rows, **answers(model, give(data))}


def case(name, model, label, prepare=numbers, give=whole, *, fit=None, **how):
    model.fit(give(prepare(DATA)), LABELS[label], **(fit or {}))
    return scored(name, model, prepare, give, **how)


def refusal(name, parts, model, label, prepare=numbers, *, fit=None, code="UNSUPPORTED"):
    model.fit(prepare(DATA), LABELS[label] if isinstance(label, str) else label, **(fit or {}))
    return {"name": name, "file": save(name, model)[0], "refused": parts, "code": code}


NAMED = {"features": NUMBERS}
FORMS = ["joblib", "skops"] if SKLEARN >= (1, 3) else ["joblib"]


def stopped(name, kind, label, **params):
    """With so large a rate, the best round comes early, and two more follow it."""
    patience = {"early_stopping_rounds": 2}
    fit = {"eval_set": [(numbers(HELD), HELD_LABELS[label])], "verbose": False}
    fit.update({"group": GROUPS, "eval_group": [[30]]} if kind == "Ranker" else {})
    (params if XGBOOST >= (1, 6) else fit).update(patience)
    model = xg(kind, n_estimators=40, max_depth=2, learning_rate=1.5, **params)
    found = case(name, model, label, fit=fit)
    assert model.best_iteration < 37, name
    return found


def xgboost_cases():
    yield case("xgb-binary", xg("Classifier"), "binary")
    yield case("xgb-array", xg("Classifier"), "classes", give=as_array, options=NAMED)
    yield case("xgb-regressor", xg("Regressor"), "real")
    yield case("xgb-poisson", xg("Regressor", objective="count:poisson", base_score=2), "positive")
    yield case("xgb-regressor-logistic", xg("Regressor", objective="binary:logistic", base_score=0.3), "binary")
    yield case("xgb-classifier-reg-logistic", xg("Classifier", objective="reg:logistic"), "binary")
    yield case("xgb-hinge", xg("Classifier", objective="binary:hinge"), "binary")
    if XGBOOST != (1, 6):  # Its predict_proba refuses this objective.
        yield case("xgb-softmax", xg("Classifier", objective="multi:softmax", n_estimators=2), "classes")
    dart = xg("Classifier", booster="dart", rate_drop=0.5, one_drop=1)
    yield case("xgb-dart", dart, "binary") if XGBOOST >= (1, 0) else refusal("xgb-dart", ["dart"], dart, "binary")
    yield case("xgb-linear", xg("Regressor", booster="gblinear", missing=MARKER), "real", marked)
    yield case("xgb-linear-classes", xg("Classifier", booster="gblinear"), "classes")
    yield case("xgb-rf-classifier", xg("RFClassifier", max_depth=2), "classes")
    yield case("xgb-rf-regressor", xg("RFRegressor"), "real")
    yield case("xgb-ranker", xg("Ranker"), "classes", fit={"group": GROUPS})
    yield case("xgb-zero-is-missing", xg("Regressor", missing=0), "real", filled)
    yield case("xgb-marker", xg("Regressor", missing=MARKER), "real", marked)
    yield case("xgb-unnamed", xg("Regressor"), "real", unnamed)
    yield case("xgb-spaced-names", xg("Regressor"), "real", spaced)
    for form in FORMS:
        yield case(f"xgb-{form}", xg("Classifier"), "binary", form=form)
    if XGBOOST < (1, 6):
        yield case("xgb-words", xg("Classifier"), "words")
        yield case("xgb-signs", xg("Classifier"), "signs")
    yield stopped("xgb-stopped", "Classifier", "classes")
    yield stopped("xgb-stopped-forest", "Regressor", "real", num_parallel_tree=2, subsample=0.7)
    yield stopped("xgb-stopped-ranker", "Ranker", "classes")

    yield refusal("xgb-custom", ["XGBRegressor", "squared_error"], xg("Regressor", objective=squared_error), "real")
    yield refusal("xgb-raw", ["binary:logitraw"], xg("Classifier", objective="binary:logitraw"), "binary")
    yield refusal("xgb-many", ["one number"], xg("Regressor", objective="multi:softmax", num_class=3), "classes")
    if XGBOOST < (1, 6):
        two = xg("Classifier", objective="multi:softmax", num_class=2)
        yield refusal("xgb-softmax-of-two", ["multi:softmax"], two, "binary")
        return
    both = np.column_stack([LABELS["binary"], 1 - LABELS["binary"]])
    yield refusal("xgb-two-labels", ["several targets"], xg("Classifier"), both)
    categorical = {"enable_categorical": True, "tree_method": "hist", "max_depth": 5}
    if XGBOOST < (1, 7):
        yield refusal("xgb-categories", ["categorical splits"], xg("Classifier", **categorical), "binary", whole)
        return
    named = {"categories": {"color": COLORS, "size": SIZES}} if XGBOOST < (3, 1) else {}
    found = case("xgb-categories", xg("Classifier", **categorical), "binary", whole, options=named)
    if XGBOOST >= (3, 1):
        found["rows"].append({**found["rows"][0], "color": "mauve"})
        found["expected"].append("UNSEEN_CATEGORY")
        unseen = DATA[:1].assign(color=pd.Categorical(["mauve"]))
        try:
            pickle.loads((OUT / found["file"]).read_bytes()).predict(unseen)
            raise AssertionError("XGBoost scored a category that it has not seen")
        except xgb.core.XGBoostError:
            pass
    yield found
    yield case("xgb-codes", xg("Regressor", feature_types=[*"qqqcc"], **categorical), "real", with_codes)


def xgboost_boosters():
    def trained(objective, label, rounds=3, missing=np.nan, prepare=numbers, settings=None, **more):
        params = {"objective": objective, "max_depth": 2, "eta": 1.5, "nthread": 1, "base_score": 0.3}
        params.update(settings or {})
        params.update({"num_class": 3} if label == "classes" else {})
        rows = xgb.DMatrix(prepare(DATA), LABELS[label], missing=missing)
        return xgb.train(params, rows, rounds, verbose_eval=False, **more)

    yield scored("xgb-booster", trained("multi:softprob", "classes"), give=xgb.DMatrix)
    held = [(xgb.DMatrix(numbers(HELD), HELD_LABELS["real"]), "held")]
    early = trained("reg:squarederror", "real", 40, evals=held, early_stopping_rounds=2)
    yield {**scored("xgb-booster-stopped", early, give=xgb.DMatrix), "warns": "every tree"}
    zero = trained("reg:squarederror", "real", missing=0, prepare=filled)
    yield scored("xgb-booster-zero", zero, filled, lambda data: xgb.DMatrix(data, missing=0), options={"missing": 0})
    if XGBOOST >= (3, 1):
        return
    # The binary format has no names. It was the default until 2.1, and then had to be asked for.
    form = "bin" if XGBOOST < (2, 1) else "deprecated"
    boosters = {
        "forest": trained("multi:softprob", "classes", 2, settings={"num_parallel_tree": 2, "subsample": 0.7}),
        "dart": trained("reg:logistic", "share", settings={"booster": "dart", "rate_drop": 0.5, "one_drop": 1}),
        "poisson": trained("count:poisson", "positive"),
    }
    if XGBOOST < (1, 0):
        del boosters["dart"]  # It drops trees at random when it predicts.
    for name, booster in boosters.items():
        yield scored(f"xgb-binary-file-{name}", booster, give=xgb.DMatrix, options=NAMED, form=form)


def lightgbm_cases():
    yield case("lgb-signs", lg("Classifier"), "signs")
    yield case("lgb-flags", lg("Classifier", sigmoid=0.7), "flags")
    yield case("lgb-words", lg("Classifier"), "words")
    yield case("lgb-array", lg("Classifier", objective="multiclassova"), "classes", give=as_array, options=NAMED)
    yield case("lgb-cross-entropy", lg("Classifier", objective="cross_entropy"), "binary")
    yield case("lgb-regressor", lg("Regressor"), "real")
    yield case("lgb-tweedie", lg("Regressor", objective="tweedie"), "positive")
    yield case("lgb-regressor-binary", lg("Regressor", objective="binary"), "binary")
    yield case("lgb-forest", lg("Classifier", boosting_type="rf", subsample=0.6, subsample_freq=1), "binary")
    yield case("lgb-zero-is-missing", lg("Regressor", zero_as_missing=True, num_leaves=20), "real")
    yield case("lgb-ranker", lg("Ranker"), "classes", fit={"group": GROUPS})
    yield case("lgb-spaced-names", lg("Regressor"), "real", spaced, options={"features": list(spaced(DATA))})
    for form in FORMS:
        yield case(f"lgb-{form}", lg("Classifier"), "words", form=form)

    yield case("lgb-categories", lg("Classifier", **LGB_CATEGORIES), "binary", whole, changes=[{"color": "mauve"}])
    found = case("lgb-boolean-categories", lg("Regressor", **LGB_CATEGORIES), "real", flagged)
    yield {**found, "rows": [{**row, "x1": str(row["x1"])} for row in found["rows"]]}
    declared = {"categorical_feature": [3, 4]}
    coded = lg("Regressor", **LGB_CATEGORIES).fit(with_codes(DATA), LABELS["real"], **declared)
    yield {**scored("lgb-codes", coded, odd_codes), "warns": "takes their codes"}
    named = {"categories": {"color": COLORS, "size": SIZES}}
    yield case("lgb-ordered", lg("Regressor", **LGB_CATEGORIES), "real", ordered, options=named)
    ambiguous = {"parts": ["--categories"], "label": "real", "code": "AMBIGUOUS_FILE"}
    yield refusal("lgb-ordered-unnamed", model=lg("Regressor"), prepare=ordered, **ambiguous)
    only = {"categorical_feature": ["color"]}
    yield refusal("lgb-crossed", model=lg("Regressor"), prepare=crossed, fit=only, **ambiguous)

    stopping = {"callbacks": [lgb.early_stopping(2, verbose=False)]}
    watched = {"eval_set": [(numbers(HELD), HELD_LABELS["words"])], **stopping}
    yield case("lgb-stopped", lg("Classifier", n_estimators=40, learning_rate=1, num_leaves=4), "words", fit=watched)
    params = {"objective": "multiclass", "num_class": 3, "learning_rate": 1, "num_leaves": 4, "verbose": -1}
    rows = lgb.Dataset(numbers(DATA), LABELS["classes"])
    held = [lgb.Dataset(numbers(HELD), HELD_LABELS["classes"], reference=rows)]
    stopping = {"callbacks": [lgb.early_stopping(2, verbose=False)]}
    booster = lgb.train(params, rows, 40, valid_sets=held, keep_training_booster=True, **stopping)
    assert booster.best_iteration < booster.current_iteration()
    yield scored("lgb-booster-stopped", booster)

    yield refusal("lgb-custom", ["LGBMRegressor", "squared_error"], lg("Regressor", objective=squared_error), "real")
    yield refusal("lgb-raw", ["regression", "probabilities"], lg("Classifier", objective="regression"), "binary")
    yield refusal("lgb-early-exit", ["pred_early_stop"], lg("Classifier", pred_early_stop=True), "binary")
    if LIGHTGBM >= (3, 2):
        yield case("lgb-linear", lg("Regressor", linear_tree=True), "real")


def composed_cases(prefix, make):
    def columns(threshold, encoder=None):
        colors = ("colors", encoder or OneHotEncoder(handle_unknown="ignore"), ["color"])
        return ColumnTransformer([colors, ("numbers", "passthrough", NUMBERS)], sparse_threshold=threshold)

    def piped(name, step, prepare, give=whole, *, changes=(), options=None, **params):
        model = make_pipeline(step, make("Classifier", max_depth=5, **params))
        return case(f"{prefix}-{name}", model, "binary", prepare, give, changes=changes, options=options)

    unseen = [{"color": "mauve"}]
    yield piped("scaled", StandardScaler(), numbers, options=NAMED if SKLEARN < (1, 0) else None)
    yield piped("dense-columns", columns(0), plain, changes=unseen)
    yield piped("sparse-columns", columns(1), plain, changes=unseen)
    yield piped("ordinal", columns(0, OrdinalEncoder()), plain)
    one_hot = OneHotEncoder(handle_unknown="ignore")
    colors = {"features": ["color"]} if SKLEARN < (1, 0) else None
    yield piped("one-hot", one_hot, lambda data: plain(data)[["color"]], changes=unseen, options=colors)
    yield piped("tfidf", TfidfVectorizer(), words, as_texts)
    # A DictVectorizer stores its zeros, so they differ from the keys that are absent.
    yield piped("dicts", DictVectorizer(), numbers, as_dicts)
    if prefix == "xgb":
        yield piped("dicts-zero-is-missing", DictVectorizer(), numbers, as_dicts, missing=0)
        yield piped("dicts-marker", DictVectorizer(), marked, as_dicts, missing=MARKER)
    if SKLEARN >= (1, 3):
        scaling = ColumnTransformer([("scaled", StandardScaler(), NUMBERS)], remainder="passthrough")
        scaling.set_params(verbose_feature_names_out=False).set_output(transform="pandas")
        named = {"categories": {"color": COLORS, "size": SIZES}} if prefix == "xgb" and XGBOOST < (3, 1) else None
        params = {"enable_categorical": True, "tree_method": "hist"} if prefix == "xgb" else LGB_CATEGORIES
        yield piped("passed-categories", scaling, whole, options=named, **params)

    search = GridSearchCV(make("Classifier"), {"max_depth": [1, 3]}, cv=2)
    yield case(f"{prefix}-search", search, "classes")
    named = NAMED if SKLEARN < (1, 0) else None
    for label in ["flags", "classes"]:
        # In these releases, calibration passes an array on, so no names are saved.
        calibrated = CalibratedClassifierCV(make("Classifier", n_estimators=2), cv=2)
        yield case(f"{prefix}-calibrated-{label}", calibrated, label, filled, options=named)
    isotonic = CalibratedClassifierCV(make("Classifier"), method="isotonic", cv=2)
    yield case(f"{prefix}-isotonic", isotonic, "binary", filled, options=named)
    if SKLEARN >= (1, 9):
        from sklearn.model_selection import FixedThresholdClassifier

        yield case(f"{prefix}-threshold", FixedThresholdClassifier(make("Classifier"), threshold=0.6), "binary")


def ensemble_cases():
    members = [("xgb", xg("Classifier")), ("lgb", lg("Classifier")), ("linear", LogisticRegression())]
    yield case("xgb-voting", VotingClassifier(members, voting="soft", weights=[2, 1, 1]), "words", filled)
    yield case("xgb-mean", VotingRegressor([("xgb", xg("Regressor")), ("lgb", lg("Regressor"))]), "real")
    forest = lg("Classifier", boosting_type="rf", subsample=0.6, subsample_freq=1, sigmoid=0.7)
    named = NAMED if SKLEARN < (1, 0) else None
    yield case("lgb-calibrated-forest", CalibratedClassifierCV(forest, cv=2), "binary", filled, options=named)


GROUPS_OF_CASES = [xgboost_cases(), xgboost_boosters(), lightgbm_cases(), ensemble_cases()]
GROUPS_OF_CASES += [composed_cases("xgb", xg), composed_cases("lgb", lg)]
write_cases(OUT, [found for group in GROUPS_OF_CASES for found in group])
