"""Writes the Parquet files in fixtures/. Run it by hand, with pyarrow, to add a seed."""

import datetime
import decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

FOLDER = Path(__file__).parent / "fixtures"
ROWS = range(40)


def column(value, kind=None):
    return pa.array([None if row % 7 == 3 else value(row) for row in ROWS], kind)


FLAT = pa.table(
    {
        "id": pa.array(ROWS, pa.int64()),
        "count": column(lambda row: row * row - 100, pa.int32()),
        "size": column(lambda row: row / 4),
        "name": column(lambda row: f"name-{row % 5}"),
        "flag": column(lambda row: row % 3 == 0),
    }
)
TYPED = pa.table(
    {
        "day": column(lambda row: datetime.date(2024, 1, 1) + datetime.timedelta(row)),
        "time": column(lambda row: row * 1001, pa.timestamp("us")),
        "price": column(lambda row: decimal.Decimal(row) / 4, pa.decimal128(20, 2)),
        "wide": column(lambda row: 2**63 + row, pa.uint64()),
        "code": column(lambda row: bytes([row, 1, 2]), pa.binary(3)),
    }
)
NESTED = pa.table(
    {
        "list": column(lambda row: list(range(row % 4))),
        "struct": column(lambda row: {"x": row / 2, "tags": [f"t{row % 3}", None]}),
        "map": column(lambda row: [(f"k{row % 2}", row)], pa.map_(pa.string(), pa.int32())),
    }
)
ENCODINGS = {
    "id": "DELTA_BINARY_PACKED",
    "count": "DELTA_BINARY_PACKED",
    "size": "BYTE_STREAM_SPLIT",
    "name": "DELTA_BYTE_ARRAY",
    "flag": "RLE",
}


def write(name, table, **options):
    small_pages = {"data_page_size": 64, "write_batch_size": 16, "row_group_size": 30, "compression": "none"}
    pq.write_table(table, FOLDER / f"{name}.parquet", store_schema=False, **{**small_pages, **options})


for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]:
    write(f"flat-{codec}", FLAT, compression=codec)
write("flat-plain", FLAT, use_dictionary=False)
write("flat-checksums", FLAT, use_dictionary=False, write_page_checksum=True)
write("flat-delta", FLAT, use_dictionary=False, column_encoding=ENCODINGS, data_page_version="2.0")
write("flat-lengths", FLAT, use_dictionary=False, column_encoding={"name": "DELTA_LENGTH_BYTE_ARRAY"})
write("typed", TYPED)
write("typed-int96", TYPED, use_dictionary=False, use_deprecated_int96_timestamps=True)
write("nested", NESTED)
write("nested-v2", NESTED, use_dictionary=False, data_page_version="2.0", compression="snappy")

# Small files that expand a great deal.
long_rows = pa.DictionaryArray.from_arrays([row % 2 for row in range(20_000)], ["a" * 50_000, "b" * 50_000])
pq.write_table(pa.table({"text": long_rows}), FOLDER / "large-repeated.parquet", compression="zstd", store_schema=False)
skewed = pa.DictionaryArray.from_arrays([0] * 20_000, ["a" * 500_000, *map(str, range(2000))])
pq.write_table(pa.table({"text": skewed}), FOLDER / "large-skewed.parquet", compression="brotli", store_schema=False)
lists = pa.table({"list": [[row] * (4000 + row) for row in range(300)]})
pq.write_table(lists, FOLDER / "large-lists.parquet", compression="zstd", data_page_size=64, store_schema=False)
