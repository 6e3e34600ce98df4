"""Gives the cells of a reply the Python types that their columns call for."""

import datetime
import json
from collections.abc import Callable, Iterator, Sequence
from decimal import Context, Decimal
from functools import cached_property
from typing import Any

from . import _engine

_CONTEXT = Context(prec=40)
_READERS: dict[str, Callable[[Any], Any]] = {
    "bool": bool,
    "date": datetime.date.fromisoformat,
    "timestamp": datetime.datetime.fromisoformat,
}


class LongColumn(Sequence[Any]):
    """Cells that stay in the engine's form until Python objects are asked for."""

    def __init__(self, native: _engine.Column, kind: str) -> None:
        self.native, self._kind = native, kind

    def __len__(self) -> int:
        return len(self.native)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.whole)

    def __getitem__(self, place: Any) -> Any:
        rows = range(len(self))[place]
        if isinstance(rows, int):
            return self[slice(rows, rows + 1)][0]
        if rows.step != 1 or not rows:
            return self.whole[place]
        return typed_column(self.native.cells(rows.start, rows.stop), self._kind)

    @cached_property
    def whole(self) -> Sequence[Any]:
        return typed_column(self.native.cells(0, len(self)), self._kind)


def native_column(cells: Sequence[Any], kind: str) -> _engine.Column:
    """Without a `kind`, the cells themselves tell it."""
    if isinstance(cells, LongColumn):
        return cells.native
    kinds = {type(cell) for cell in cells if cell is not None}
    if not kind and kinds in ({bool}, {int}):
        kind = "bool" if bool in kinds else "int"
    kind = kind or ("float" if kinds <= {int, float} else "text")
    spell: Callable[[Any], object] = str
    if kind in ("int", "bool", "float"):
        spell = float if kind == "float" else int
    elif kind.startswith("decimal("):
        spell = "{:f}".format
    return _engine.Column(kind, [cell if cell is None else spell(cell) for cell in cells])


def typed_column(cells: Sequence[Any] | _engine.Column, kind: str) -> Sequence[Any]:
    """`kind` is a type as a model spells it."""
    if isinstance(cells, _engine.Column):
        return LongColumn(cells, kind)
    read = _READERS.get(kind)
    if kind.startswith("decimal("):
        unit = Decimal(f"1e-{kind[len('decimal('):-1]}")
        return [c if c is None else Decimal(str(c)).quantize(unit, context=_CONTEXT) for c in cells]
    return [cell if cell is None else read(cell) for cell in cells] if read else cells


def typed_row(cells: Sequence[Any], kinds: Sequence[str]) -> list[Any]:
    return [typed_column([cell], kind)[0] for cell, kind in zip(cells, kinds)]


def types_of(reply: dict[str, Any]) -> list[str]:
    """An older server sends none, and its cells need none."""
    return list(reply.get("types") or [""] * len(reply["columns"]))


def _number(spelling: str) -> float | Decimal:
    number = float(spelling)
    is_kept = len(spelling) < 16 or Decimal(repr(number)) == Decimal(spelling)
    return number if is_kept else Decimal(spelling)


def read_json(text: str | bytes, has_decimals: bool = False) -> Any:
    """A decimal with more digits than a float holds keeps them."""
    data = text.encode() if isinstance(text, str) else text
    return json.loads(data, parse_float=_number if has_decimals or b'"decimal(' in data else None)
