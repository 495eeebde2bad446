"""Seeded data to fit on, each with the records to score."""

import numpy as np
import pandas as pd

COUNT = 150
random = np.random.RandomState(7)


class Table:
    """`odd` are changes to an ordinary record. `missing` is what a null stands for in a column of text."""

    def __init__(self, columns, odd=(), form="frame", missing=np.nan, dtypes=None, scored_dtypes=None):
        self.columns, self.odd, self.form, self.missing = columns, list(odd), form, missing
        self.dtypes = dtypes or {}
        self.scored_dtypes = self.dtypes if scored_dtypes is None else scored_dtypes
        self.names = list(columns)
        lists = [np.asarray(values, dtype=object).tolist() for values in columns.values()]
        self.records = [{k: None if v != v else v for k, v in zip(self.names, row)} for row in zip(*lists)]
        self.texts = [name for name in self.names if any(isinstance(row[name], str) for row in self.records)]
        self.X = self.given(self.records[:COUNT], self.dtypes)

    def but(self, **changes):
        own = {key: getattr(self, key) for key in ["columns", "odd", "form", "missing", "dtypes"]}
        return Table(**{**own, **changes})

    def only(self, *names):
        odd = [change for change in self.odd if set(change) <= set(names)]
        return self.but(columns={name: self.columns[name] for name in names}, odd=odd)

    def given(self, records, dtypes=None):
        """What Python is given for these records."""
        if self.form == "dicts":
            return [{key: value for key, value in record.items() if value is not None} for record in records]
        if self.form == "documents":
            return [record["text"] for record in records]
        dtypes = self.scored_dtypes if dtypes is None else dtypes
        frame = pd.DataFrame({name: self.column(name, records, dtypes.get(name)) for name in self.names})
        if self.form == "numbered":
            frame.columns = range(len(self.names))
        return frame.to_numpy() if self.form == "array" else frame

    def column(self, name, records, dtype):
        is_text = name in self.texts
        missing = self.missing if is_text else np.nan
        values = [missing if record[name] is None else record[name] for record in records]
        if dtype == "inferred":
            return pd.Series([""] + values).iloc[1:].reset_index(drop=True)
        if dtype is not None:
            return pd.Series(values, dtype=object if is_text else None).astype(dtype)
        return pd.Series(values, dtype=object) if is_text else np.array(values)


SIZE = COUNT + 6
signals = random.normal(size=(4, SIZE))


def with_gaps(values, share=0.15):
    return [None if gap else value for value, gap in zip(values.tolist(), random.rand(SIZE) < share)]


def binned(signal, values, cuts):
    return np.array(values)[np.digitize(signal + random.normal(size=SIZE) / 2, cuts)]


# The names are out of alphabetical order, so that sorting them would show.
NUMBERS = Table(
    {
        "speed": (signals[0] * 2 + 1).round(3),
        "age": (signals[1] * 3 + 10).round(2),
        "load": np.exp(signals[2] / 2).round(3),
        "drift": (signals[3] + signals[0] / 3).round(3),
    },
    odd=[
        {"speed": None},
        {"load": None, "drift": None},
        {"speed": 0.0, "age": 0.0, "load": 0.0, "drift": 0.0},
        {"speed": -40.5, "load": -3.0},
        {"age": 95.0, "drift": 12.25},
        {"speed": 3e38},
        {"speed": -1e39},
        {"drift": np.inf},
    ],
)
ARRAY = NUMBERS.but(form="array")
POSITIVE = NUMBERS.only("age", "load").but(odd=[{"age": x} for x in [None, 0.0, -0.5, -1.0, -7.0, 1e-9, 300.0, np.inf]])
CONSTANT = NUMBERS.but(columns={"flat": np.full(SIZE, 2.5), **NUMBERS.columns}, odd=NUMBERS.odd + [{"flat": 4.0}])
GAPS = NUMBERS.but(
    columns={**NUMBERS.columns, **{name: with_gaps(NUMBERS.columns[name]) for name in ["speed", "age"]}},
    odd=NUMBERS.odd + [{"age": None}, dict.fromkeys(NUMBERS.names)],
)
EMPTY_COLUMN = GAPS.but(columns={"empty": [None] * SIZE, **GAPS.columns}, odd=GAPS.odd + [{"empty": 3.0}])

# Fitted on float32. A server may then be given either kind of number.
FLOAT32 = Table(
    {name: values.astype(np.float32).astype(float) for name, values in NUMBERS.columns.items()},
    odd=NUMBERS.odd[:4],
    dtypes=dict.fromkeys(NUMBERS.names, np.float32),
)
FLOAT32_THEN_64 = FLOAT32.but(scored_dtypes={})

COUNTS = Table(
    {name: random.poisson(np.exp(signal / 2)).clip(0, 4) for name, signal in zip(["taps", "calls", "buys"], signals)},
    odd=[{"taps": x} for x in [None, 0, 1, 1.5, 4, 5, 40, -0.5, -1, np.inf]] + [{"taps": 0, "calls": 0, "buys": 0}],
)

city = binned(signals[0], ["Oslo", "lima", "Zürich", "東京", "Baku"], [-0.6, 0.3, 1.2, 1.8])
plan = binned(signals[1], ["free", "paid"], [0])
CATEGORIES = Table(
    {"plan": plan, "city": city},
    odd=[{"city": x} for x in [*sorted(set(city.tolist())), "Atlantis", "oslo", "", "nan", None]]
    + [{"plan": x} for x in ["free", "paid", "trial", None]],
)
CATEGORY_GAPS = CATEGORIES.but(columns={"plan": plan, "city": with_gaps(city)})
CATEGORY_NONES = CATEGORY_GAPS.but(missing=None)
CODES = Table(
    {
        "zone": binned(signals[0], [30, -2, 7, 100], [-0.5, 0.5, 1.7]),
        "rate": binned(signals[1], [0.1, 2.0, -1.5], [-0.5, 0.5]),
        "member": signals[2] > 0,
    },
    odd=[{"zone": x} for x in [30, -2, 7.0, 100, 8, 7.5, None]]
    + [{"rate": x} for x in [0.1, 2, float(np.float32(0.1)), None]]
    + [{"member": x} for x in [True, False]],
)
CODE_GAPS = CODES.but(columns={**CODES.columns, "rate": with_gaps(CODES.columns["rate"])})

MIXED = Table(
    {"speed": NUMBERS.columns["speed"], "city": city, "age": NUMBERS.columns["age"], "plan": plan},
    odd=[{"speed": None}, {"age": None}, {"age": np.inf}, {"city": None}, {"city": "Atlantis"}, {"plan": "trial"}],
)
MIXED_GAPS = MIXED.but(columns={**MIXED.columns, "speed": GAPS.columns["speed"], "city": with_gaps(city)})

score = (signals[0] + signals[1] * 0.8 - signals[2] * 0.6 + signals[3] * 0.3 + random.normal(size=SIZE) / 2)[:COUNT]
AMOUNT = score * 3 + 5
POSITIVE_AMOUNT = np.exp(score / 3)
YES_NO = np.where(score > 0.3, "fraud", "ok")
BOOLEAN = score > 0
ZERO_ONE = (score > 0.5).astype(int)
thirds = np.digitize(score, [-0.7, 0.8])
COLOURS = np.array(["red", "blue", "green"])[thirds]
# As text, these would sort in another order.
INTEGERS = np.array([10, -3, 2])[thirds]
FLOATS = np.array([1.0, 4.0, 0.0])[thirds]

WORDS = [["late", "broken", "refund"], ["fine", "Parcel", "the"], ["great", "thanks", "café"]]
notes = [
    " ".join(random.choice(WORDS[own] + WORDS[1] + WORDS[random.randint(3)], random.randint(1, 7)))
    for own in np.resize(thirds, SIZE)
]
DOCUMENTS = Table({"text": notes}, [{"text": x} for x in ["", "unseen words", "LATE late!", None]], form="documents")
NOTES = MIXED.but(columns={**MIXED.columns, "note": notes}, odd=MIXED.odd + [{"note": x} for x in ["", "zzz", None]])
