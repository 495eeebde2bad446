"""Trees and their ensembles."""

import importlib

import tables as t
from harness import case, since
from sklearn import ensemble as e
from sklearn import tree
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

if not since(1, 0):
    importlib.import_module("sklearn.experimental.enable_hist_gradient_boosting")

TREE = {"max_depth": 3}
FOREST = {"n_estimators": 3, "max_depth": 3}
BOOSTED = {"n_estimators": 3, "max_depth": 2, "learning_rate": 0.4}
HISTOGRAM = {"max_iter": 3, "max_leaf_nodes": 4, "min_samples_leaf": 5, "learning_rate": 0.4, "max_bins": 24}
ABSOLUTE = "absolute_error" if since(1, 0) else "lad"

# The last of each says whether this release fits it on NaN.
for name, classifier, regressor, size, takes_gaps in [
    ("tree", tree.DecisionTreeClassifier, tree.DecisionTreeRegressor, TREE, since(1, 3)),
    ("extra tree", tree.ExtraTreeClassifier, tree.ExtraTreeRegressor, TREE, since(1, 6)),
    ("forest", e.RandomForestClassifier, e.RandomForestRegressor, FOREST, since(1, 4)),
    ("extra forest", e.ExtraTreesClassifier, e.ExtraTreesRegressor, FOREST, since(1, 6)),
    ("boosting", e.GradientBoostingClassifier, e.GradientBoostingRegressor, BOOSTED, False),
    ("histogram", e.HistGradientBoostingClassifier, e.HistGradientBoostingRegressor, HISTOGRAM, True),
]:
    case(f"{name}, regression", regressor(**size))
    case(f"{name}, two classes", classifier(**size), t.ARRAY, t.BOOLEAN)
    case(f"{name}, three classes", classifier(**size), y=t.COLOURS)
    case(f"{name}, float32", classifier(**size), t.FLOAT32, t.INTEGERS)
    if takes_gaps:
        case(f"{name}, gaps, regression", regressor(**size), t.GAPS)
        case(f"{name}, gaps, classes", classifier(**size), t.GAPS, t.YES_NO)

case("tree, class weights", tree.DecisionTreeClassifier(class_weight={"fraud": 3.3, "ok": 1}, **TREE), y=t.YES_NO)
case("tree, one leaf", tree.DecisionTreeClassifier(min_samples_split=1000), y=t.FLOATS)
case("tree, one class", tree.DecisionTreeClassifier(), y=["only"] * t.COUNT, may_refuse="one class")
case("tree, best first", tree.DecisionTreeRegressor(max_leaf_nodes=7))
case("tree, pruned", tree.DecisionTreeClassifier(criterion="entropy", ccp_alpha=0.04), y=t.FLOATS)
case("tree, whole numbers", tree.DecisionTreeRegressor(**TREE), t.COUNTS)
case("tree, booleans", tree.DecisionTreeRegressor(**TREE), t.CODES)
case("tree, named by the user", tree.DecisionTreeRegressor(**TREE), t.ARRAY, features=t.ARRAY.names)
case("tree, a column as the target", tree.DecisionTreeRegressor(**TREE), y=t.AMOUNT.reshape(-1, 1))
for weights in ["balanced", "balanced_subsample"]:
    case(f"forest, {weights}", e.RandomForestClassifier(class_weight=weights, **FOREST), y=t.INTEGERS)
case("forest, tied votes", e.RandomForestClassifier(2, max_samples=12), y=t.COLOURS)
sparse = make_pipeline(OneHotEncoder(handle_unknown="ignore"), e.RandomForestClassifier(**FOREST))
case("forest, sparse", sparse, t.CATEGORIES, t.YES_NO)
if since(1, 4):
    case("forest, monotonic", e.RandomForestClassifier(monotonic_cst=[1, 1, -1, 0], **FOREST), y=t.ZERO_ONE)

for loss in [ABSOLUTE, "huber", "quantile"]:
    case(f"boosting, {loss}", e.GradientBoostingRegressor(loss=loss, alpha=0.8, **BOOSTED))
case("boosting, exponential", e.GradientBoostingClassifier(loss="exponential", **BOOSTED), y=t.YES_NO)
case("boosting, from zero, regression", e.GradientBoostingRegressor(init="zero", **BOOSTED))
case("boosting, from zero, two classes", e.GradientBoostingClassifier(init="zero", **BOOSTED), y=t.ZERO_ONE)
case("boosting, from zero, three classes", e.GradientBoostingClassifier(init="zero", **BOOSTED), y=t.FLOATS)
stopped = e.GradientBoostingClassifier(n_estimators=30, max_depth=1, subsample=0.7, n_iter_no_change=1, tol=0.03)
case("boosting, stopped early", stopped, y=t.YES_NO)

LOSSES = [{"loss": ABSOLUTE if since(1, 0) else "least_absolute_deviation"}]
LOSSES += [{"loss": "poisson"}] * since(0, 23) + [{"loss": "quantile", "quantile": 0.8}] * since(1, 1)
LOSSES += [{"loss": "gamma"}] * since(1, 3)
for loss in LOSSES:
    case(f"histogram, {loss['loss']}", e.HistGradientBoostingRegressor(**loss, **HISTOGRAM), y=t.POSITIVE_AMOUNT)
only_gaps_tell = [speed is None for speed in t.GAPS.columns["speed"][: t.COUNT]]
case("histogram, split on being missing", e.HistGradientBoostingClassifier(**HISTOGRAM), t.GAPS, only_gaps_tell)
if since(1, 3):
    case("tree, split on being missing", tree.DecisionTreeClassifier(**TREE), t.GAPS, only_gaps_tell)
if since(1, 2):
    case("histogram, class weights", e.HistGradientBoostingClassifier(class_weight="balanced", **HISTOGRAM), y=t.FLOATS)


def with_categories(categories, model=e.HistGradientBoostingRegressor):
    return model(categorical_features=categories, **HISTOGRAM)


if since(1, 0):
    # The categories are not the first columns, and their codes have holes.
    codes = t.binned(t.signals[0], [5, 0, 21, 2, 9], [-1, -0.3, 0.3, 1])
    CODED = t.Table(
        {"age": t.NUMBERS.columns["age"], "code": codes},
        odd=[{"code": x} for x in [0, 2, 5, 9, 21, 1, 22, 200, -1, None]] + [{"age": None}],
    )
    case("histogram, categories by position", with_categories([1]), CODED.but(form="array"))
    gaps = CODED.but(columns={**CODED.columns, "code": t.with_gaps(codes)})
    classifier = with_categories([False, True], e.HistGradientBoostingClassifier)
    case("histogram, categories by mask, with gaps", classifier, gaps, t.COLOURS)
    encoder = OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=float("nan"))
    columns = make_column_transformer((StandardScaler(), ["speed", "age"]), (encoder, ["city", "plan"]))
    case("histogram, encoded categories", make_pipeline(columns, with_categories([2, 3])), t.MIXED_GAPS)
if since(1, 2):
    case("histogram, categories by name", with_categories(["code"]), CODED)
if since(1, 4):
    typed = t.MIXED_GAPS.but(dtypes={"city": "category", "plan": "category"})
    case("histogram, categories by type", with_categories("from_dtype"), typed)
    case("histogram, text categories by name", with_categories(["plan", "city"]), t.MIXED)


def isolation(name, table=t.NUMBERS, n_estimators=3, max_samples=16, **settings):
    case(
        f"isolation, {name}",
        e.IsolationForest(n_estimators=n_estimators, max_samples=max_samples, **settings),
        table,
        None,
    )


isolation("plain")
isolation("contamination", t.ARRAY, contamination=0.3)
isolation("half of the features", max_features=0.5)
isolation("bootstrap, three features", max_features=3, bootstrap=True, contamination=0.1)
isolation("every row", n_estimators=1, max_samples="auto")
isolation("two rows", max_samples=2)
isolation("float32", t.FLOAT32)
if since(1, 6):
    isolation("gaps", t.GAPS)
case(
    "isolation, after a scaler",
    make_pipeline(StandardScaler(), e.IsolationForest(n_estimators=3, max_samples=16)),
    y=None,
)
