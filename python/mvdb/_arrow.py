"""Arrow streams in, and the optional packages that results go out to."""

import importlib
import os
from collections.abc import Callable, Iterator
from typing import Any

from ._errors import Error


def is_arrow(table: object) -> bool:
    return hasattr(table, "__arrow_c_stream__")


def is_read_once(table: object) -> bool:
    return isinstance(table, Iterator) or hasattr(table, "read_next_batch")


def stream_opener(relation: str, table: Any) -> Callable[[], object]:
    """A stream is opened only when its turn comes, since DuckDB has one open result at a time."""
    was_read = False

    def open_stream() -> object:
        nonlocal was_read
        if was_read and is_read_once(table):
            raise Error(f"the rows for {relation} are needed twice; give a table, not a stream")
        was_read = True
        return table.__arrow_c_stream__()

    return open_stream


def optional(package: str, purpose: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise Error(f"{purpose} needs the package {package.partition('.')[0]}") from error


def open_parquet(path: bytes, places: list[int] | None) -> object:
    """The engine calls this for a stream of the columns at `places`. None without pyarrow."""
    try:
        import pyarrow.parquet
    except ImportError:
        return None
    # Spark's old timestamps would overflow as nanoseconds.
    file = pyarrow.parquet.ParquetFile(
        os.fsdecode(path), coerce_int96_timestamp_unit="us", page_checksum_verification=True
    )
    schema = file.schema_arrow
    if places is not None:
        schema = pyarrow.schema([schema.field(place) for place in places])

    def batches() -> Iterator[Any]:
        for batch in file.iter_batches(columns=schema.names):
            yield batch.select(schema.names)

    return pyarrow.RecordBatchReader.from_batches(schema, batches()).__arrow_c_stream__()
