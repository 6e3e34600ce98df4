"""Rows held by columns, and how they are shown."""

import contextlib
import datetime
import html
import os
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from . import _engine
from ._arrow import optional
from ._errors import Error
from ._types import LongColumn, native_column

if TYPE_CHECKING:
    import pandas

Value = int | float | str | Decimal | datetime.date | None

MOST_SHOWN = 20
WIDEST_SHOWN = 60


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        short = f"{value:.6g}"
        return repr(value) if short in ("1", "-1") and abs(value) != 1 else short
    if isinstance(value, Decimal):
        return f"{value:f}"
    text = "null" if value is None else str(value)
    if len(text) > WIDEST_SHOWN:
        head, tail = WIDEST_SHOWN * 2 // 3 - 1, -WIDEST_SHOWN // 3
        text = text[:head] + "…" + text[tail:]
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _series_of(cells: Sequence[Any]) -> Any:
    import numpy
    import pandas

    cells = cells.whole if isinstance(cells, LongColumn) else cells
    if isinstance(cells, array):
        return numpy.array(cells)
    kind = type(next((cell for cell in cells if cell is not None), None))
    if kind in (int, bool) and None in cells:
        return pandas.array(cells, "Int64" if kind is int else "boolean")
    if kind is datetime.datetime:
        with contextlib.suppress(pandas.errors.OutOfBoundsDatetime):
            return pandas.to_datetime(cells)
    return numpy.array(cells, {int: "int64", float: "float64", bool: "bool"}.get(kind, object))


class Shown:
    """Shows itself as text at a prompt, and as tables in a notebook."""

    def _parts(self) -> "Sequence[str | Table]":
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(p if isinstance(p, str) else p._text() for p in self._parts())

    def _repr_html_(self) -> str:
        parts = [
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part._html()
            for part in self._parts()
        ]
        # The classes keep a notebook from reading dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Tabular(Shown):
    """Gives its rows to other libraries. All but the first two go by Arrow, a batch at a time."""

    def _table(self) -> "Table":
        raise NotImplementedError

    def to_dict(self) -> dict[str, list[Any]]:
        """A list for each column, in which None is missing."""
        table = self._table()
        return {name: list(cells) for name, cells in zip(table.columns, table._cells)}

    def to_pandas(self) -> "pandas.DataFrame":
        """A DataFrame. A column of ints with a missing one is `Int64`, and of bools `boolean`."""
        try:
            import pandas
        except ImportError as error:
            raise Error("to_pandas needs pandas; to_dict does not") from error
        table = self._table()
        series = dict(enumerate(map(_series_of, table._cells)))
        frame = pandas.DataFrame(series, index=pandas.RangeIndex(len(table)), copy=False)
        frame.columns = table.columns
        return frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        table = self._table()
        columns = list(map(native_column, table._cells, table._kinds))
        return _engine.arrow_stream(table.columns, columns, len(table))

    def to_arrow(self) -> Any:
        """A table of pyarrow."""
        return optional("pyarrow", "to_arrow").RecordBatchReader.from_stream(self).read_all()

    def to_polars(self) -> Any:
        """A DataFrame of polars."""
        return optional("polars", "to_polars").DataFrame(_OnlyArrow(self))

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """Writes a Parquet file, by pyarrow."""
        optional("pyarrow.parquet", "to_parquet").write_table(self.to_arrow(), os.fspath(path))


class _OnlyArrow:
    """polars would take what can be iterated for a list of rows."""

    def __init__(self, table: Tabular) -> None:
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def distinct_names(columns: Sequence[str]) -> list[str]:
    names: list[str] = []
    for name in reversed(columns):
        while name in names:
            name += "_"
        names.insert(0, name)
    return names


class Table(Tabular):
    """Named columns of equal length. It iterates over its rows, as tuples.

    Of columns that share a name, all but the last get underscores after it.
    """

    def __init__(
        self,
        columns: Sequence[str],
        cells: Sequence[Sequence[Any]],
        rows: int,
        types: Sequence[str] = (),
    ) -> None:
        self.columns = distinct_names(columns)
        self._cells = cells
        self._rows = rows
        self._kinds = [*types, *[""] * (len(cells) - len(types))]

    @classmethod
    def _of(cls, columns: Sequence[str], records: Iterable[Mapping[str, Any]]) -> "Table":
        rows = list(records)
        return cls(columns, [[row.get(name) for row in rows] for name in columns], len(rows))

    def __len__(self) -> int:
        return self._rows

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*self._cells) if self._cells else iter([()] * self._rows)

    def _table(self) -> "Table":
        return self

    def _parts(self) -> "Sequence[str | Table]":
        return [self]

    def _shown(self) -> tuple[list[list[str]], str]:
        rows = [self.columns, *zip(*(cells[:MOST_SHOWN] for cells in self._cells))]
        more = f"({self._rows - MOST_SHOWN:,} more)" if self._rows > MOST_SHOWN else ""
        return [[_cell_text(cell) for cell in row] for row in rows], more

    def _text(self) -> str:
        rows, more = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows)]
        rows.insert(1, ["-" * width for width in widths])
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(lines + [more] * bool(more))

    def _html(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in row) + "</tr>"

        (heading, *rows), more = self._shown()
        body = "".join(line("td", row) for row in rows)
        return f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>{more}"
