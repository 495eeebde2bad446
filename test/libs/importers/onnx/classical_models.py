"""Exports of scikit-learn, CatBoost and LightGBM."""

import warnings

import catboost
import lightgbm
import numpy as np
import onnxmltools
import pandas as pd
from cases import ROWS, case, classified, numbers, path_of, random, records, run, values
from onnxmltools.convert.common.data_types import FloatTensorType
from skl2onnx import to_onnx
from sklearn import compose, ensemble, impute, linear_model, neighbors, neural_network, preprocessing, svm
from sklearn.pipeline import make_pipeline

warnings.simplefilter("ignore")
X = numbers(90, 3).astype(np.float32)
BINARY = (X[:, 0] + X[:, 1] > 0).astype(int)
THREE = np.digitize(X[:, 0], [-0.5, 0.5])
TEXT = np.array(["low", "mid", "höch"])[THREE]
TARGET = X @ [1.0, -2.0, 0.5]
NEW = numbers(ROWS, 3).astype(np.float32)
HOLED, NEW_HOLED = (np.where(random.random(table.shape) < 0.2, np.nan, table) for table in (X, NEW))


def save(name, proto):
    with open(path_of(name), "wb") as file:
        file.write(proto.SerializeToString())


def export(name, model, sample=X, **options):
    save(name, to_onnx(model, sample[:1], options=options or None, target_opset={"": 17, "ai.onnx.ml": 3}))


def classifier(name, model, labels, train=X, new=NEW, **options):
    export(name, model.fit(train, labels), train, **options)
    label, *scores = run(name, {"X": new})
    probability = np.stack(scores, axis=1) if options.get("zipmap") == "columns" else scores[0]
    case(name, records(new), classified(probability, label, model.classes_.tolist()))


def margins(name, model, labels, classes):
    export(name, model.fit(X, labels))
    label, scores = run(name, {"X": NEW})
    raw = [[row[one] for one in classes] if isinstance(row, dict) else np.squeeze(row).tolist() for row in scores]
    expected = [
        {"prediction": classes.index(one), "predictedLabel": str(one), "rawPrediction": own}
        for one, own in zip(label.ravel().tolist(), raw)
    ]
    case(name, records(NEW), expected, warns="does not hold probabilities")


def forest():
    return ensemble.RandomForestClassifier(4, max_depth=3, random_state=0)


def network():
    return neural_network.MLPClassifier(4, max_iter=30, random_state=0)


classifier("forest-text", forest(), TEXT)
classifier("forest-1-2", forest(), BINARY + 1)
classifier("forest-no-zipmap", forest(), THREE * 10 - 10, zipmap=False)
classifier("logistic", linear_model.LogisticRegression(), BINARY)
classifier("double", linear_model.LogisticRegression(), THREE, X.astype(float), NEW.astype(float), zipmap=False)
classifier("logistic-columns", linear_model.LogisticRegression(), TEXT, zipmap="columns")
classifier("logistic-class-list", linear_model.LogisticRegression(), TEXT, zipmap=False, output_class_labels=True)
classifier("mlp", network(), THREE + 5)
classifier("mlp-no-zipmap", network(), TEXT, zipmap=False)
classifier("neighbors", neighbors.KNeighborsClassifier(), TEXT, zipmap=False)
imputing = make_pipeline(impute.SimpleImputer(), linear_model.LogisticRegression())
classifier("imputed", imputing, BINARY, HOLED, NEW_HOLED)
classifier("boosted", ensemble.GradientBoostingClassifier(n_estimators=4, random_state=0), BINARY * 2 - 1)
margins("svc", svm.SVC(), TEXT, sorted(set(TEXT.tolist())))
margins("linear-svc", svm.LinearSVC(), BINARY, [0, 1])
margins("one-class-svm", svm.OneClassSVM(), None, [1, -1])

detector = ensemble.IsolationForest(n_estimators=3, max_samples=16, contamination=0.2, random_state=0).fit(X)
export("isolation-forest", detector)
label, decisions = run("isolation-forest", {"X": NEW})
scores = -(decisions.astype(float) + detector.offset_)
expected = classified(np.hstack([1 - scores, scores]), label, [1, -1])
case("isolation-forest", records(NEW), [{**row, "rawPrediction": d} for row, [d] in zip(expected, decisions.tolist())])

for name, model in {
    "ridge": linear_model.Ridge(),
    "forest-regressor": ensemble.RandomForestRegressor(3, max_depth=3, random_state=0),
    "mlp-regressor": neural_network.MLPRegressor(hidden_layer_sizes=4, max_iter=30, random_state=0),
}.items():
    export(name, model.fit(X, TARGET))
    case(name, records(NEW, ["a", "b", "c"]), values(run(name, {"X": NEW})[0]), features=["a", "b", "c"])

# Its output is [rows × 2, 1].
export("two-targets", neural_network.MLPRegressor(hidden_layer_sizes=4, max_iter=9, random_state=0).fit(X, X[:, :2]))
pairs = run("two-targets", {"X": NEW})[0].reshape(-1, 2).tolist()
case("two-targets", records(NEW), [{"variable": pair} for pair in pairs], warns="with no prediction")


def people(table, holed):
    return pd.DataFrame(
        {
            "age": holed[:, 0],
            "income": table[:, 1],
            "town": pd.Series(random.choice(["Oslo", "Łódź", "007"], len(table)), dtype=object),
            "children": random.integers(3, 6, len(table)),
        }
    )


frame, new_frame = people(X, HOLED), people(NEW, NEW_HOLED)
columns = compose.make_column_transformer(
    (make_pipeline(impute.SimpleImputer(), preprocessing.StandardScaler()), ["age"]),
    (preprocessing.StandardScaler(), ["income"]),
    (preprocessing.OneHotEncoder(), ["town"]),
    (preprocessing.OneHotEncoder(), ["children"]),
)
export("columns", make_pipeline(columns, linear_model.LogisticRegression()).fit(frame, BINARY), frame)
label, probability = run("columns", {name: new_frame[[name]].to_numpy() for name in new_frame})
rows = records(new_frame.to_numpy(dtype=object), list(new_frame))
expected = classified(probability, label, [0, 1])
for at, change, code in [(3, {"town": "Bern"}, "UNSEEN_CATEGORY"), (9, {"income": None}, "NULL_VALUE")]:
    rows[at], expected[at] = {**rows[at], **change}, code
case("columns", rows, expected)

SMALL = {"iterations": 5, "depth": 3, "verbose": 0, "allow_writing_files": False, "thread_count": 1}
for name, labels in {"catboost": BINARY, "catboost-1-2": BINARY + 1, "catboost-text": TEXT}.items():
    model = catboost.CatBoostClassifier(**SMALL).fit(HOLED, labels)
    model.save_model(path_of(name), format="onnx")
    probability = run(name, {"features": NEW_HOLED})[1]
    # CatBoost's own labels, since onnxruntime gives 0 and 1 for the classes 1 and 2.
    case(name, records(NEW_HOLED), classified(probability, model.predict(NEW_HOLED), model.classes_.tolist()))
catboost.CatBoostRegressor(**SMALL).fit(HOLED, TARGET).save_model(path_of("catboost-regressor"), format="onnx")
case("catboost-regressor", records(NEW_HOLED), values(run("catboost-regressor", {"features": NEW_HOLED})[0]))

model = lightgbm.LGBMClassifier(n_estimators=4, min_child_samples=5, verbose=-1, n_jobs=1).fit(HOLED, BINARY)
save("lightgbm", onnxmltools.convert_lightgbm(model, initial_types=[("X", FloatTensorType([None, 3]))]))
label, probability = run("lightgbm", {"X": NEW_HOLED})
case("lightgbm", records(NEW_HOLED), classified(probability, label, [0, 1]))
