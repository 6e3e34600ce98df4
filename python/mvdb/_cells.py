"""What one Python object means as a cell or a parameter. No cell depends on its neighbours."""

import datetime
import sys
from typing import Any


def _time_text(moment: datetime.datetime) -> str:
    """Midnight without a zone is a date, and a fraction of a second has 3, 6 or 9 digits."""
    nanoseconds = moment.microsecond * 1000 + getattr(moment, "nanosecond", 0)
    text = moment.isoformat(" ", "seconds")
    if not nanoseconds:
        return text.removesuffix(" 00:00:00")
    digits = f"{nanoseconds:09}".removesuffix("000").removesuffix("000")
    return f"{text[:19]}.{digits}{text[19:]}"


def _from_numpy(cell: Any) -> Any:
    if cell.dtype.kind == "f":
        # The float32 0.7 becomes the double 0.7, as it would by way of a file. A whole one stays.
        return float(cell if float(cell).is_integer() else str(cell))
    if cell.dtype.kind not in "mM":
        return cell.item()
    if pandas := sys.modules.get("pandas"):
        return pandas.Timestamp(cell) if cell.dtype.kind == "M" else pandas.Timedelta(cell)
    return cell.astype(f"{cell.dtype.kind}8[us]").item()


def plain(cell: Any) -> Any:
    """The cell as None, a number or a text. An object of any other kind stays as it is."""
    library = type(cell).__module__.partition(".")[0]
    if type(cell).__name__ == "MaskedConstant":
        return None
    if library == "numpy" and getattr(cell, "ndim", None) == 0:
        cell = _from_numpy(cell)
    elif library == "pyarrow" and hasattr(cell, "as_py"):
        if hasattr(cell, "dictionary") and cell.is_valid:
            cell = cell.value
        is_narrow = cell.is_valid and str(cell.type) in ("float", "halffloat")
        cell = _from_numpy(cell.type.to_pandas_dtype()(cell.as_py())) if is_narrow else cell.as_py()
    if type(cell).__name__ == "NAType" or (cell != cell) is True:
        return None
    if isinstance(cell, bool):
        return int(cell)
    if isinstance(cell, datetime.datetime):
        return _time_text(cell)
    if isinstance(cell, datetime.timedelta) and (pandas := sys.modules.get("pandas")):
        return str(pandas.Timedelta(cell)).removesuffix(" 00:00:00")
    if isinstance(cell, (datetime.date, datetime.time, datetime.timedelta)):
        return str(cell)
    return cell
