"""Calls an Open Inference Protocol server with NVIDIA's client, and prints what came back."""

import json
import sys

import numpy as np
import tritonclient.http as triton
from tritonclient.utils import InferenceServerException, np_to_triton_dtype

client = triton.InferenceServerClient(sys.argv[1], network_timeout=120, connection_timeout=120)
headers = {"Authorization": "Bearer read"}


def infer(model, columns, output, binary, **options):
    inputs = []
    for name, values in columns.items():
        tensor = triton.InferInput(name, values.shape, np_to_triton_dtype(values.dtype))
        inputs.append(tensor.set_data_from_numpy(values, binary_data=binary))
    try:
        # The client adds Content-Encoding to the headers that it is given.
        result = client.infer(model, inputs, headers=dict(headers), request_id="r1", **options)
    except InferenceServerException as error:
        return error.message()
    reply = result.get_response()
    return {"id": reply["id"], "version": reply["model_version"], "values": result.as_numpy(output).tolist()}


def calls(binary):
    plans = {"plan": np.array(["basic", "prö"], dtype=object), "x": np.array([1, 1])}
    only = [triton.InferRequestedOutput("probability", binary_data=binary)]
    types = ["float32", "float64", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"]
    return {
        "types": [
            infer("line", {"x": np.array([3, 10], dtype=kind)}, "prediction", binary)
            for kind in types + ["float16"] * binary
        ],
        "matrix": infer("line", {"all": np.array([[3.0, 1], [10, 2]])}, "prediction", binary, model_version="2"),
        "compressed": [
            infer("line", {"x": np.array([3, 10])}, "prediction", binary, request_compression_algorithm=algorithm)
            for algorithm in ("gzip", "deflate")
        ],
        "labels": infer("plans", plans, "predictedLabel", binary),
        "probability": infer("plans", plans, "probability", binary, outputs=only),
        "refused": infer("plans", {"x": plans["x"]}, "prediction", binary),
    }


report = {
    "health": [client.is_server_live(), client.is_server_ready()],
    "ready": [client.is_model_ready(name, headers=headers) for name in ("line", "absent")],
    "server": client.get_server_metadata(headers=headers),
    "model": client.get_model_metadata("plans", headers=headers),
    "json": calls(binary=False),
    "binary": calls(binary=True),
}
json.dump(report, sys.stdout)
