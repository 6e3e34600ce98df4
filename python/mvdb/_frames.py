"""Turns a DataFrame, or a mapping of columns, into arrays that the engine reads in place."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from ._errors import Error


class NativeColumn(NamedTuple):
    name: str
    kind: str
    cells: Any
    missing: Any = None
    codes: Any = None


NativeFrame = tuple[int, list[NativeColumn]]


def _from_series(name: str, series: Any) -> NativeColumn:
    import numpy
    import pandas

    dtype = series.dtype
    if isinstance(dtype, pandas.CategoricalDtype):
        if dtype.categories.dtype.kind in "bif":
            nullable = "Float64" if dtype.categories.dtype.kind == "f" else "Int64"
            values = pandas.array(dtype.categories.to_numpy()).astype(nullable)
            taken = values.take(series.cat.codes.to_numpy(), allow_fill=True)
            return _from_series(name, pandas.Series(taken))
        codes = numpy.ascontiguousarray(series.cat.codes, "int32")
        return NativeColumn(name, "text", dtype.categories.astype(str).tolist(), codes=codes)
    if dtype.kind == "f":
        kind = "float32" if dtype.itemsize <= 4 else "float"
        cells = series.to_numpy(kind, na_value=numpy.nan) if series.hasnans else series
        return NativeColumn(name, kind, numpy.ascontiguousarray(cells, kind))
    if dtype.kind == "O":
        return NativeColumn(name, "text", series.to_numpy(object).flat)
    missing = numpy.ascontiguousarray(series.isna(), bool) if series.hasnans else None
    if dtype.kind in "bi" or (dtype.kind == "u" and not (series >= 2**63).any()):
        cells = series if missing is None else series.to_numpy("int64", na_value=0)
        return NativeColumn(name, "int", numpy.ascontiguousarray(cells, "int64"), missing)
    texts = series.astype(str) if dtype.kind in "mM" else series
    return NativeColumn(name, "text", texts.tolist(), missing)


def _from_cells(name: str, cells: Any) -> NativeColumn:
    pandas = sys.modules.get("pandas")
    if pandas and hasattr(cells, "dtype"):
        return _from_series(name, pandas.Series(cells))
    if isinstance(cells, (str, bytes)) or not hasattr(cells, "__iter__"):
        raise Error(f"the column {name!r} is a {type(cells).__name__}, not a list of cells")
    if isinstance(cells, Mapping):
        cells = cells.values()
    return NativeColumn(name, "text", list(cells))


def native_frame(relation: str, table: Any) -> NativeFrame:
    """A named index counts as columns. The engine converts cells to the types of the model."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(table, pandas.DataFrame):
        levels = [n for n in table.index.names if n is not None and n not in table.columns]
        named = [(n, pandas.Series(table.index.get_level_values(n))) for n in levels]
        return len(table), [_from_series(str(n), cells) for n, cells in [*named, *table.items()]]
    if not isinstance(table, Mapping):
        kind = type(table).__name__
        raise Error(f"{relation} takes a DataFrame or a mapping of columns, not a {kind}")
    columns = [_from_cells(str(name), cells) for name, cells in table.items()]
    lengths = {len(column.cells if column.codes is None else column.codes) for column in columns}
    if len(lengths) > 1:
        raise Error(f"the columns for {relation} differ in length")
    return max(lengths, default=0), columns
