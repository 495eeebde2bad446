"""Answers for the two models that sklearn-onnx publishes. They must be in the folder already."""

import numpy as np
from cases import ROWS, case, classified, numbers, random, records, run

flowers = (numbers(ROWS, 4) + [5.8, 3.1, 3.8, 1.2]).astype(np.float32)
label, probability = run("rf_iris", {"float_input": flowers})
case("rf_iris", records(flowers), classified(probability, label, [0, 1, 2]))

passengers = {
    "pclass": random.choice(["1", "2", "3"], (ROWS, 1)).astype(object),
    "sex": random.choice(["male", "female"], (ROWS, 1)).astype(object),
    "age": np.where(random.random((ROWS, 1)) < 0.2, np.nan, 30 + 9 * numbers(ROWS, 1)).astype(np.float32),
    "fare": np.abs(40 * numbers(ROWS, 1)).astype(np.float32),
    "embarked": random.choice(["S", "C", "Q", "missing", "elsewhere"], (ROWS, 1)).astype(object),
}
label, probability = run("pipeline_titanic", passengers)
rows = records(np.hstack(list(passengers.values())), list(passengers))
case("pipeline_titanic", rows, classified(probability, label, [0, 1]))
