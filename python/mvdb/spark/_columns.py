"""Picks the columns of a Spark DataFrame that the model reads."""

import re
from collections.abc import Callable

import pyarrow
from pyspark.sql import Column, DataFrame, functions, types

from .._errors import Error

# How such a text is read depends on the other rows, and a shard sees only some of them.
_UNCLEAR_NUMBER = r",|\..*\."
_UNCLEAR_DATE = r"^(?!\s*\d{4}).*\d"
_SIMPLIFICATIONS: list[Callable[[str], str]] = [
    str,
    str.lower,
    lambda name: re.sub(r"[\W_]", "", name.lower()),
]


def quoted(name: str) -> Column:
    return functions.col("`" + name.replace("`", "``") + "`")


def _matching_name(table: DataFrame, name: str) -> str:
    """Names match as those of a file do: in any case, and failing that without punctuation."""
    for simplify in _SIMPLIFICATIONS:
        if found := [own for own in table.columns if simplify(own) == simplify(name)]:
            return str(found[0])
    raise Error(f"no column of {table.columns} is {name!r}")


def _column(relation: str, table: DataFrame, wanted: pyarrow.Field) -> Column:
    name = _matching_name(table, wanted.name)
    column = quoted(name)
    is_spelled = isinstance(table.schema[name].dataType, types.StringType | types.BinaryType)
    if not is_spelled or wanted.type in (pyarrow.string(), pyarrow.large_string()):
        return column
    text = column.cast("string")
    pattern = _UNCLEAR_DATE if pyarrow.types.is_temporal(wanted.type) else _UNCLEAR_NUMBER
    cause = functions.lit("%s has the text '%s', which shards might read in different ways")
    advice = functions.lit("; convert the column in Spark")
    place = functions.lit(f"{relation}.{wanted.name}")
    failure = functions.raise_error(functions.concat(functions.printf(cause, place, text), advice))
    return functions.when(text.rlike(pattern), failure).otherwise(column)


def wanted_columns(relation: str, table: DataFrame, wanted: pyarrow.Schema) -> DataFrame:
    """They get the model's names."""
    return table.select([_column(relation, table, own).alias(own.name) for own in wanted])
