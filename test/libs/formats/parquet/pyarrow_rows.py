"""Prints the rows of each Parquet file as pyarrow reads them. Times are milliseconds since 1970."""

import json
import sys

import pyarrow as pa
import pyarrow.parquet as pq


def values(column):
    if pa.types.is_timestamp(column.type):
        micros = column.cast(pa.timestamp("us")).cast(pa.int64()).to_pylist()
        return [None if value is None else value / 1000 for value in micros]
    if pa.types.is_binary(column.type):
        return column.cast(pa.string()).to_pylist()
    return column.to_pylist()


def columns(path):
    table = pq.read_table(path)
    return {name: values(table[name]) for name in table.column_names}


json.dump([columns(path) for path in sys.argv[1:]], sys.stdout, default=float)
