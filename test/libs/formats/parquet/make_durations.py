"""Writes the Parquet files in fixtures/. Run it by hand, with pandas, pyarrow, fastparquet and polars."""

from pathlib import Path

import pandas as pd
import polars as pl

FOLDER = Path(__file__).parent / "fixtures"
WAITS = pd.Series(pd.to_timedelta(["1h33m", None, "-2s"]), index=[4, 9, 11])
frame = pd.DataFrame({"n": 1, **{unit: WAITS.astype(f"timedelta64[{unit}]") for unit in ("s", "ms", "us", "ns")}})

frame.to_parquet(FOLDER / "pyarrow.parquet")
frame.rename_axis("id").to_parquet(FOLDER / "named-index.parquet")
frame[["n", "us", "ns"]].reset_index(drop=True).to_parquet(FOLDER / "fastparquet.parquet", engine="fastparquet")
pl.from_pandas(frame[["n", "ms", "us", "ns"]]).write_parquet(FOLDER / "polars.parquet")
