"""Writes the rows of a folder's sales.json again, as pandas and Python's csv and json modules do."""

import csv
import json
import sys
from pathlib import Path

import pandas as pd

folder = Path(sys.argv[1])
frame = pd.DataFrame(json.loads((folder / "sales.json").read_text()))
for name in ("sold_at", "born_on"):
    # This release's to_json takes every column for nanoseconds.
    frame[name] = pd.to_datetime(frame[name].astype("Int64"), unit="ms").dt.as_unit("ns")


def write_lines(name, records, **options):
    (folder / name).write_text("".join(json.dumps(record, **options) + "\n" for record in records))


frame.to_csv(folder / "pandas.csv")
frame.to_csv(folder / "pandas-na.csv", index=False, na_rep="NA")
frame.to_parquet(folder / "pandas.parquet")
frame.astype({"plan_name": "category"}).rename(columns=str.title).to_parquet(folder / "pandas-category.parquet")
for unit in ("ms", "us", "ns"):
    frame.to_json(folder / f"pandas-{unit}.jsonl", orient="records", lines=True, date_unit=unit, double_precision=2)
frame.to_json(folder / "pandas-iso.json", orient="records", date_format="iso", double_precision=2)
# Missing values come out as NaN and "NaT", and whole numbers as 3.0.
write_lines("json-dumps.jsonl", frame.to_dict("records"), default=str)
# Read back, the codes have lost their zeros, and become floats.
write_lines("read-csv.jsonl", pd.read_csv(folder / "pandas-na.csv").to_dict("records"), ensure_ascii=False)

with open(folder / "csv-module.csv", "w", newline="") as file:
    writer = csv.writer(file)
    writer.writerow(frame.columns)
    writer.writerows(frame.astype(object).where(frame.notna(), None).itertuples(index=False))
with open(folder / "csv-module.csv", newline="") as file:
    write_lines("dict-reader.jsonl", csv.DictReader(file))
