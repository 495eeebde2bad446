"""PyTorch's exports, by both of its exporters."""

import numpy as np
import torch
from cases import ROWS, case, classified, from_logits, from_positive, numbers, path_of, reconstructed, records
from cases import run as run_feeds
from cases import values
from torch import nn

torch.manual_seed(0)
UNSURE = "does not say what its output"


def export(name, module, shape, dynamic=False, dynamo=False, outputs=("y",)):
    axes = {"dynamic_axes": {"x": {0: "rows"}}} if dynamic else {}
    names = {"input_names": ["x"], "output_names": list(outputs)}
    sample = (torch.zeros(shape),)
    torch.onnx.export(module.eval(), sample, path_of(name), dynamo=dynamo, external_data=False, **names, **axes)
    table = numbers(ROWS, *shape[1:]).astype(np.float32)
    return table, run_feeds(name, {"x": table}, None if dynamic else shape[0])


def network(width, *last):
    return nn.Sequential(nn.Linear(4, 8), nn.BatchNorm1d(8), nn.ReLU(), nn.Dropout(), nn.Linear(8, width), *last)


class LastStep(nn.Module):
    def __init__(self, batch_first):
        super().__init__()
        self.lstm = nn.LSTM(2, 5, batch_first=batch_first)
        self.head = nn.Linear(5, 1)

    def forward(self, x):
        steps, _ = self.lstm(x)
        return torch.sigmoid(self.head(steps[:, -1] if self.lstm.batch_first else steps[-1]))


class WithCode(nn.Module):
    def __init__(self):
        super().__init__()
        self.encode, self.decode = nn.Linear(4, 2), nn.Linear(2, 4)

    def forward(self, x):
        code = torch.tanh(self.encode(x))
        return self.decode(code), code


for dynamo in (False, True):
    name = f"logits-{'dynamo' if dynamo else 'script'}"
    table, [output] = export(name, network(3), (1, 4), dynamo=dynamo)
    case(name, records(table), from_logits(output), outputKind="logits")
    case(name, records(table), [{"y": row} for row in output.tolist()], warns="--output-kind logits")
    labels = np.array(list("abc"))[output.argmax(axis=1)]
    shares = np.array([row["probability"] for row in from_logits(output)])
    case(name, records(table), classified(shares, labels, list("abc")), warns=UNSURE, classes=list("abc"))

table, [output] = export("softmax-of-5", network(3, nn.Softmax(dim=1)), (5, 4))
case("softmax-of-5", records(table), classified(output))
table, [output] = export("log-softmax", network(3, nn.LogSoftmax(dim=1)), (2, 4), dynamic=True)
case("log-softmax", records(table), from_logits(output))
table, [output] = export("sigmoid-of-32", network(1, nn.Sigmoid(), nn.Flatten(0)), (32, 4), dynamo=True)
case("sigmoid-of-32", records(table), from_positive(output))
table, [output] = export("one-value", network(1), (2, 4), dynamic=True, dynamo=True)
case("one-value", records(table), values(output), warns=UNSURE)
case("one-value", records(table), from_positive(1 / (1 + np.exp(-output.astype(float)))), outputKind="logits")

table, [output] = export("autoencoder", network(4), (1, 4), dynamo=True)
case("autoencoder", records(table), reconstructed(table, output), warns="autoencoder")
table, [output, code] = export("with-code", WithCode(), (2, 4), dynamic=True, outputs=("rebuilt", "code"))
both = [{**row, "code": own} for row, own in zip(reconstructed(table, output), code.tolist())]
case("with-code", records(table), both, outputKind="reconstruction", outputName="rebuilt")

table, [output] = export("lstm", LastStep(True), (1, 6, 2))
case("lstm", records(table), from_positive(output))
convolution = nn.Sequential(nn.Conv1d(1, 2, 3), nn.Flatten(), nn.Linear(6, 2), nn.Softmax(dim=1))
table, [output] = export("convolution", convolution, (2, 1, 5), dynamic=True)
case("convolution", records(table), classified(output))

# The first axis of these is not a batch.
for name, module, shape in [
    ("steps-first", LastStep(False), (6, 1, 2)),
    ("bare-row", nn.Sequential(nn.Linear(4, 1), nn.Sigmoid()), (4,)),
]:
    torch.onnx.export(module.eval(), (torch.zeros(shape),), path_of(name), dynamo=False, input_names=["x"])
    table = numbers(ROWS, *shape).astype(np.float32)
    case(name, records(table), from_positive([run_feeds(name, {"x": row})[0] for row in table]))
