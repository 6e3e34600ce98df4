"""Gives the cells of a reply the Python types that their columns call for."""

import datetime
import json
from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from typing import Any

_CONTEXT = Context(prec=40)
_READERS: dict[str, Callable[[Any], Any]] = {
    "bool": bool,
    "date": datetime.date.fromisoformat,
    "timestamp": datetime.datetime.fromisoformat,
}


def typed_column(cells: Sequence[Any], kind: str) -> Sequence[Any]:
    """`kind` is a type as a model spells it."""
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
