"""Models that are saved inside something else, or in pieces."""

import joblib
import numpy as np
import tables as t
from harness import case, fitted, refused
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import LabelEncoder, StandardScaler

other = fitted(Ridge(alpha=900), t.NUMBERS, -t.AMOUNT)
NAMES = t.NUMBERS.names


def scaled():
    return make_pipeline(StandardScaler(), LogisticRegression())


def steps_of(pipeline):
    return [step for _, step in pipeline.steps]


def as_dict(pipeline):
    return [{"model": pipeline[1], "accuracy": 0.9, "scaler": pipeline[0]}]


case("saved, alone in a dict", Ridge(), saved=lambda model: [{"version": 3, "model": model, "scores": np.ones(2)}])
case("saved, alone in a list", Ridge(), saved=lambda model: [["notes", model]])
case("saved, alone in a tuple", Ridge(), saved=lambda model: [(model, 0.93)])
case("saved, picked by key", Ridge(), saved=lambda model: [{"old": other, "new": model}], pick="new")
case("saved, picked by position", Ridge(), saved=lambda model: [[other, model]], pick="1")
case("saved, picked as a chain", scaled(), y=t.COLOURS, saved=as_dict, pick="scaler,model")
case("saved, with names", Ridge(), t.ARRAY, saved=lambda model: [{"model": model, "features": NAMES}], features=None)
refused("saved, two in a dict", [{"old": other, "new": other}], ["pick", "old", "new"], code=None)
refused("saved, two in a list", [[other, fitted(Ridge(), t.NUMBERS, t.AMOUNT)]], ["pick"], code=None)
refused("saved, a wrong pick", [{"model": other}], ["absent"], code=None, pick="absent")
refused("saved, no model", [{"accuracy": 0.9}], [], code=None)

case(
    "saved, by joblib",
    make_pipeline(StandardScaler(), RandomForestClassifier(2, max_depth=2)),
    y=t.YES_NO,
    dump=joblib.dump,
)
case("saved, a scaler apart", scaled(), y=t.YES_NO, saved=steps_of, dump=joblib.dump)
case("saved, three files", make_pipeline(StandardScaler(), PCA(2), Ridge()), t.ARRAY, saved=steps_of)
case(
    "saved, a vectorizer apart",
    make_pipeline(TfidfVectorizer(), LogisticRegression()),
    t.DOCUMENTS,
    t.COLOURS,
    steps_of,
)

for kind, labels in [("text", t.COLOURS), ("numbers", t.INTEGERS)]:
    encoder = LabelEncoder().fit(labels)
    settings = {"y": encoder.transform(labels), "decode": encoder}
    case(f"saved, labels apart, {kind}", LogisticRegression(), saved=lambda model: [model, encoder], **settings)
case("saved, a scaler and labels apart", scaled(), saved=lambda model: [*steps_of(model), encoder], **settings)
