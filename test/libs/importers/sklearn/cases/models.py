"""Linear models, naive Bayes, networks and clusters."""

import tables as t
from harness import case, since
from sklearn import linear_model as lm
from sklearn import naive_bayes as nb
from sklearn.cluster import KMeans, MiniBatchKMeans
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OrdinalEncoder, StandardScaler
from sklearn.svm import LinearSVC, LinearSVR

FEW_ALPHAS = {"cv": 2, "alphas": [0.01, 0.3]}
for model in [
    lm.LinearRegression(),
    lm.Ridge(),
    lm.RidgeCV(),
    lm.Lasso(alpha=0.3),
    lm.LassoCV(**FEW_ALPHAS),
    lm.ElasticNet(alpha=0.3),
    lm.ElasticNetCV(**FEW_ALPHAS),
    lm.Lars(),
    lm.LassoLars(alpha=0.01),
    lm.BayesianRidge(),
    lm.HuberRegressor(),
    lm.PassiveAggressiveRegressor(),
    LinearSVR(),
]:
    case(f"linear, {type(model).__name__}", model)
case("linear, no intercept", lm.LinearRegression(fit_intercept=False), t.ARRAY)
case("linear, a column as the target", lm.LinearRegression(), y=t.AMOUNT.reshape(-1, 1))
case("linear, booleans", lm.Ridge(), t.CODES)
case("linear, float32", lm.Ridge(), t.FLOAT32, tolerance=1e-6)
case("linear, float32 then 64", lm.Ridge(), t.FLOAT32_THEN_64)
if not since(1, 2):
    case("linear, normalized", lm.Ridge(normalize=True))
for loss in ["squared_error" if since(1, 0) else "squared_loss", "huber", "epsilon_insensitive"]:
    case(f"SGD regression, {loss}", lm.SGDRegressor(loss=loss, eta0=0.001, max_iter=20))
case("SGD regression, averaged", lm.SGDRegressor(loss="squared_epsilon_insensitive", eta0=0.001, average=True))
if since(0, 23):
    case("GLM, Poisson", lm.PoissonRegressor(), y=t.POSITIVE_AMOUNT)
    case("GLM, Gamma", lm.GammaRegressor(), y=t.POSITIVE_AMOUNT)
    for power, link in [(0, "auto"), (1.5, "auto"), (0, "log"), (-1, "auto")]:
        case(
            f"GLM, Tweedie, power={power}, link={link}",
            lm.TweedieRegressor(power=power, link=link),
            y=t.POSITIVE_AMOUNT,
        )


def both(name, make, table=t.NUMBERS, **settings):
    case(f"{name}, two classes", make(), table, t.YES_NO, **settings)
    case(f"{name}, three classes", make(), table, t.INTEGERS, **settings)


both("logistic", lm.LogisticRegression)
both("logistic, cross-validated", lambda: lm.LogisticRegressionCV(Cs=2, cv=2))
both("logistic, float32", lm.LogisticRegression, t.FLOAT32, tolerance=1e-6)
case("logistic, booleans as classes", lm.LogisticRegression(fit_intercept=False), t.ARRAY, t.BOOLEAN)
case("logistic, floats as classes", lm.LogisticRegression(solver="saga", max_iter=20), y=t.FLOATS)
case("logistic, liblinear", lm.LogisticRegression(solver="liblinear", intercept_scaling=3), y=t.ZERO_ONE)
if since(1, 2):
    both("logistic, newton-cholesky", lambda: lm.LogisticRegression(solver="newton-cholesky"))
if not since(1, 8):
    case("logistic, liblinear, three classes", lm.LogisticRegression(solver="liblinear"), y=t.COLOURS)
    for kind in ["ovr", "multinomial"]:
        both(f"logistic, {kind}", lambda: lm.LogisticRegression(multi_class=kind))
        both(f"logistic, cross-validated, {kind}", lambda: lm.LogisticRegressionCV(Cs=2, cv=2, multi_class=kind))
sparsified = lm.SGDClassifier(penalty="l1", alpha=0.05)
case("SGD, sparse coefficients", sparsified, y=t.COLOURS, saved=lambda model: [model.sparsify()])

for loss in ["hinge", "log_loss" if since(1, 1) else "log", "modified_huber", "squared_hinge", "perceptron"]:
    both(f"SGD, {loss}", lambda: lm.SGDClassifier(loss=loss, learning_rate="constant", eta0=0.003, max_iter=20))
case("SGD, huber", lm.SGDClassifier(loss="huber", average=True), y=t.BOOLEAN)
both("perceptron", lm.Perceptron)
both("passive-aggressive", lm.PassiveAggressiveClassifier)
both("ridge classifier", lm.RidgeClassifier)
both("ridge classifier, cross-validated", lm.RidgeClassifierCV)
both("linear SVC", LinearSVC)
case("linear SVC, Crammer-Singer", LinearSVC(multi_class="crammer_singer", C=0.01), y=t.COLOURS)
case("linear SVC, a margin of zero", LinearSVC(fit_intercept=False), y=t.YES_NO)
case("linear SVC, sparse", make_pipeline(TfidfVectorizer(), LinearSVC()), t.DOCUMENTS, t.COLOURS)
both("discriminant", LinearDiscriminantAnalysis)
both("discriminant, shrunk", lambda: LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))

both("Bayes, Gaussian", nb.GaussianNB)
case("Bayes, Gaussian, priors", nb.GaussianNB(priors=[0.2, 0.1, 0.7], var_smoothing=0.01), t.CONSTANT, t.COLOURS)
for model in [nb.MultinomialNB, nb.ComplementNB, nb.BernoulliNB, nb.CategoricalNB]:
    both(f"Bayes, {model.__name__}", model, t.COUNTS)
case("Bayes, multinomial, no prior", nb.MultinomialNB(alpha=0.1, fit_prior=False), t.COUNTS, t.BOOLEAN)
case("Bayes, complement, normed", nb.ComplementNB(norm=True), t.COUNTS, t.COLOURS)
case("Bayes, complement, one class", nb.ComplementNB(), t.COUNTS, ["only"] * t.COUNT, may_refuse="one class")
case("Bayes, Bernoulli, threshold", nb.BernoulliNB(binarize=1.5), t.COUNTS, t.COLOURS)
binary = make_pipeline(CountVectorizer(binary=True), nb.BernoulliNB(binarize=None))
case("Bayes, Bernoulli, no threshold", binary, t.DOCUMENTS, t.COLOURS)
case("Bayes, Bernoulli, sparse", make_pipeline(CountVectorizer(), nb.BernoulliNB()), t.DOCUMENTS, t.YES_NO)
case("Bayes, categorical, encoded", make_pipeline(OrdinalEncoder(), nb.CategoricalNB()), t.CATEGORIES, t.COLOURS)
if since(0, 24):
    case("Bayes, categorical, spare categories", nb.CategoricalNB(min_categories=7), t.COUNTS, t.YES_NO)

NETWORK = {"hidden_layer_sizes": (4, 3), "learning_rate_init": 0.03, "max_iter": 15}
for activation in ["relu", "tanh", "logistic", "identity"]:
    case(f"MLP, {activation}, regression", MLPRegressor(activation=activation, **NETWORK))
    case(f"MLP, {activation}, three classes", MLPClassifier(activation=activation, **NETWORK), y=t.COLOURS)
case("MLP, two classes", make_pipeline(StandardScaler(), MLPClassifier((3,), max_iter=5)), t.ARRAY, t.BOOLEAN)
case("MLP, no hidden layer", MLPClassifier((), solver="sgd", max_iter=15), y=t.YES_NO)
case("MLP, sparse", make_pipeline(TfidfVectorizer(), MLPClassifier(**NETWORK)), t.DOCUMENTS, t.INTEGERS)
case("MLP, float32", MLPClassifier((3,), max_iter=5), t.FLOAT32, t.INTEGERS, tolerance=1e-6)
if since(1, 7):
    case("MLP, Poisson", MLPRegressor(loss="poisson", activation="tanh", **NETWORK), y=t.POSITIVE_AMOUNT)

# From 1e16 times the distance between centres, a row's distances to all of them round to one number.
NEAR = t.NUMBERS.but(odd=[*t.NUMBERS.odd[:5], {"speed": 1e12}, {"speed": -1e12}, {"drift": float("inf")}])
case("k-means", KMeans(4, n_init=1), NEAR, None)
case("k-means, mini-batch", MiniBatchKMeans(3, n_init=1), NEAR.but(form="array"), None)
case("k-means, float32", KMeans(3, n_init=1), t.FLOAT32, None)
case("k-means, after a scaler", make_pipeline(StandardScaler(), KMeans(5, n_init=1)), NEAR, None)
case("k-means, sparse", make_pipeline(TfidfVectorizer(), KMeans(3, n_init=1)), t.DOCUMENTS, None)
