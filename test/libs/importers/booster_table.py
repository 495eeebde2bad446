"""The seeded table that the XGBoost and LightGBM models learn from, and the form in which their answers are saved."""

import json

import numpy as np
import pandas as pd

NUMBERS = ["x0", "x1", "x2"]
COLORS = ["blue", "green", "grün", "red", *(f"shade {n}" for n in range(36))]
SIZES = [-5, 10, 20, 300]


def table(rows, seed):
    """x0 is never missing, x1 is often zero, and x2 is often missing."""
    rng = np.random.default_rng(seed)
    color, size = rng.integers(-1, len(COLORS), rows), rng.integers(0, len(SIZES), rows)
    data = pd.DataFrame(
        {
            "x0": rng.normal(size=rows).round(3),
            "x1": np.where(rng.random(rows) < 0.3, 0, rng.normal(size=rows).round(2)),
            "x2": np.where(rng.random(rows) < 0.2, np.nan, rng.random(rows).round(3)),
            "color": pd.Categorical.from_codes(color, COLORS),
            "size": pd.Categorical.from_codes(size, SIZES),
        }
    )
    effect = data.x0 + data.x1 + (data.x1 == 0) + data.x2.fillna(2) + color % 3 + size % 2 - 2.5
    effect = effect.to_numpy() + rng.normal(0, 0.3, rows)
    labels = {
        "real": effect,
        "binary": (effect > 0) * 1,
        "classes": np.digitize(effect, [-1, 1]),
        "positive": np.exp(effect / 3),
        "share": 1 / (1 + np.exp(-effect)),
    }
    return data, labels


def with_codes(data):
    return data.assign(**{name: data[name].cat.codes.replace(-1, np.nan).astype(float) for name in ["color", "size"]})


def changed_rows(changes, prepare):
    """An ordinary row for each change, with that change made."""
    data = prepare(table(len(changes), 2)[0]).copy()
    for row, change in enumerate(changes):
        for name, value in change.items():
            if name not in data:
                continue
            if isinstance(value, str):
                data[name] = data[name].cat.add_categories(value)
            data.loc[row, name] = value
    return data


ORDINARY = [{}] * 8 + [{name: value} for name in NUMBERS for value in (0.0, np.nan)] + [{"color": np.nan}]
ODD_CODES = [{"color": code} for code in (-1.0, -0.5, 2.5, 39.0, 40.0, 1000.0)]


def scored_case(name, file, data, predictions, *, classifies=False, options=None):
    predictions = np.asarray(predictions, dtype=float)
    if predictions.ndim == 2:
        expected = [{"probability": list(row), "prediction": int(row.argmax())} for row in predictions]
    elif classifies:
        expected = [{"probability": [1 - p, p], "prediction": int(p > 0.5)} for p in predictions]
    else:
        expected = [{"prediction": value} for value in predictions]
    rows = data.astype(object).where(data.notna(), None).to_dict("records")
    return {"name": name, "file": file, "options": options or {}, "rows": rows, "expected": expected}


def write_cases(out, cases):
    (out / "cases.jsonl").write_text("".join(json.dumps(case, separators=(",", ":")) + "\n" for case in cases))
