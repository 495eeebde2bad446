"""Keras's exports, which go through TensorFlow and tf2onnx."""

import keras
import numpy as np
from cases import ROWS, case, classified, from_positive, numbers, path_of, reconstructed, records, run, values
from keras import layers

keras.utils.set_random_seed(0)


def export(name, shape, *stack):
    model = keras.Sequential([keras.Input(shape, name="x"), *stack])
    table = numbers(ROWS, *shape).astype(np.float32)
    model(table)
    model.export(path_of(name), format="onnx", verbose=False)
    return table, run(name, {"x": table})[0]


def hidden():
    return layers.Dense(3, activation="tanh")


table, output = export("softmax", (4,), hidden(), layers.BatchNormalization(), layers.Dense(3, activation="softmax"))
case("softmax", records(table), classified(output))
table, output = export("sigmoid", (4,), hidden(), layers.Dropout(0.5), layers.Dense(1, activation="sigmoid"))
case("sigmoid", records(table), from_positive(output))
table, output = export("regression", (4,), hidden(), layers.Dense(1))
case("regression", records(table), values(output), outputKind="value")
table, output = export("autoencoder", (5,), hidden(), layers.Dense(5, activation="sigmoid"))
case("autoencoder", records(table), reconstructed(table, output), warns="autoencoder")
rebuild = [layers.LSTM(3), layers.RepeatVector(4), layers.LSTM(3, return_sequences=True), layers.Dense(2)]
table, output = export("lstm-autoencoder", (4, 2), *rebuild)
case("lstm-autoencoder", records(table), reconstructed(table, output), outputKind="reconstruction")
