"""Turns a table into arrays that the engine reads in place, or into an Arrow stream."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ._arrow import is_arrow, stream_opener
from ._errors import Error


class NativeColumn(NamedTuple):
    name: str
    kind: str
    cells: Any
    missing: Any = None
    codes: Any = None


NativeFrame = tuple[int, list[NativeColumn]] | Callable[[], object]


def _from_series(name: str, series: Any) -> NativeColumn:
    import numpy
    import pandas

    if isinstance(series.dtype, pandas.SparseDtype):
        series = series.sparse.to_dense()
    dtype = series.dtype
    if isinstance(dtype, pandas.CategoricalDtype):
        if dtype.categories.dtype.kind in "bif":
            values = pandas.array(dtype.categories.to_numpy())
            taken = values.take(series.cat.codes.to_numpy(), allow_fill=True)
            return _from_series(name, pandas.Series(taken))
        codes = numpy.ascontiguousarray(series.cat.codes, "int32")
        return NativeColumn(name, "text", dtype.categories.tolist(), codes=codes)
    if dtype.kind == "f" and dtype.itemsize == 2:
        return NativeColumn(name, "text", list(series.to_numpy("float16", na_value=numpy.nan)))
    if dtype.kind == "f":
        kind = "float32" if dtype.itemsize == 4 else "float"
        cells = series.to_numpy(kind, na_value=numpy.nan) if series.hasnans else series
        return NativeColumn(name, kind, numpy.ascontiguousarray(cells, kind))
    if dtype.kind in "mM":
        codes, distinct = pandas.factorize(series)
        return NativeColumn(name, "text", list(distinct), codes=codes.astype("int32"))
    if dtype.kind not in "biu":
        return NativeColumn(name, "text", series.to_numpy(object).flat)
    missing = numpy.ascontiguousarray(series.isna(), bool) if series.hasnans else None
    if missing is not None:
        series = series.fillna(False if dtype.kind == "b" else 0)
    cells = numpy.ascontiguousarray(series, "uint64" if dtype.kind == "u" else "int64")
    if dtype.kind == "u" and (cells >> 63).any():
        return NativeColumn(name, "text", cells.tolist(), missing)
    return NativeColumn(name, "int", cells.view("int64"), missing)


def _from_polars(series: Any) -> Any:
    """NumPy would make floats of ints with a null. A list would widen a float32, and cut a time."""
    dtype = series.dtype
    if getattr(dtype, "time_unit", None) == "ns" and (pandas := sys.modules.get("pandas")):
        times = pandas.Series(series.to_numpy())
        zone = getattr(dtype, "time_zone", None)
        return list(times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times)
    return series.to_numpy() if str(dtype) == "Float32" else series.to_list()


def _from_cells(name: str, cells: Any) -> NativeColumn:
    pandas = sys.modules.get("pandas")
    library = type(cells).__module__.partition(".")[0]
    is_masked = type(cells).__name__ == "MaskedArray"
    if isinstance(cells, (str, bytes)) or not hasattr(cells, "__iter__"):
        raise Error(f"the column {name!r} is a {type(cells).__name__}, not a list of cells")
    if library == "polars":
        cells = _from_polars(cells)
    elif pandas and hasattr(cells, "dtype") and getattr(cells, "ndim", 1) == 1 and not is_masked:
        return _from_series(name, pandas.Series(cells))
    return NativeColumn(name, "text", list(cells.values() if isinstance(cells, Mapping) else cells))


def _aligned(relation: str, table: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Pairs the cells of Series and dicts by their labels, as a DataFrame of them would."""
    labels = {name: cells.keys() for name, cells in table.items() if hasattr(cells, "keys")}
    first = next(iter(labels.values()), ())
    if all(own is first or list(own) == list(first) for own in labels.values()):
        return table
    if len(labels) < len(table) or any(len(set(own)) < len(own) for own in labels.values()):
        raise Error(f"the columns for {relation} have different indexes, which cannot be aligned")
    rows = dict.fromkeys(label for own in labels.values() for label in own)
    by_label = {
        name: dict(zip(labels[name], cells.values() if isinstance(cells, Mapping) else cells.array))
        for name, cells in table.items()
    }
    return {name: [cells.get(label) for label in rows] for name, cells in by_label.items()}


def native_frame(relation: str, table: Any) -> NativeFrame:
    """A named index counts as columns. The engine converts cells to the types of the model."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(table, pandas.DataFrame):
        levels = [n for n in table.index.names if n is not None and n not in table.columns]
        named = [(n, pandas.Series(table.index.get_level_values(n))) for n in levels]
        return len(table), [_from_series(str(n), cells) for n, cells in [*named, *table.items()]]
    if is_arrow(table):
        return stream_opener(relation, table)
    if not isinstance(table, Mapping):
        kind = type(table).__name__
        raise Error(f"{relation} takes a DataFrame, Arrow data or a dict of columns, not a {kind}")
    columns = [_from_cells(str(name), cells) for name, cells in _aligned(relation, table).items()]
    lengths = {len(column.cells if column.codes is None else column.codes) for column in columns}
    if len(lengths) > 1:
        raise Error(f"the columns for {relation} differ in length")
    return max(lengths, default=0), columns
