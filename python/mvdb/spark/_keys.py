"""Gives each row of the large tables its key, as a hash. Two keys with one hash share a shard."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow.compute
from pyspark import StorageLevel
from pyspark.sql import DataFrame, functions, types

from .._errors import Error
from ._columns import quoted

# The types of Spark whose equal values mvdb also takes for equal, and no others.
_KEY_TYPES = {
    "int": ("long", types.IntegralType),
    "text": ("string", (types.StringType, types.IntegralType)),
    "date": ("date", types.DateType),
}


def _with_normal_texts(table: DataFrame, columns: list[str]) -> DataFrame:
    """An accent may be a character of its own or not, and mvdb takes both for one text."""

    def normalise(batches: Iterator[Any]) -> Iterator[Any]:
        for batch in batches:
            for name in columns:
                texts = pyarrow.compute.utf8_normalize(batch[name], "NFD")
                batch = batch.set_column(batch.schema.get_field_index(name), name, texts)
            yield batch

    for name in columns:
        table = table.withColumn(name, functions.nullif(quoted(name), functions.lit("")))
    return table.mapInArrow(normalise, table.schema)


def _with_plain_keys(name: str, table: DataFrame, columns: list[str], kind: str) -> DataFrame:
    if kind not in _KEY_TYPES:
        raise Error(f"a key is an int, a text or a date, and that of {name} is a {kind}", "type")
    target, allowed = _KEY_TYPES[kind]
    for column in columns:
        if not isinstance(own := table.schema[column].dataType, allowed):
            cause = f"the key {column} of {name} is a {own.simpleString()} in Spark"
            raise Error(f"{cause}; cast it to {target}, as the model has it", "type")
        table = table.withColumn(column, quoted(column).cast(target))
    return _with_normal_texts(table, columns) if kind == "text" else table


def _kept(table: DataFrame) -> DataFrame:
    """Cuts the plan, which would grow threefold with each round, and keeps the RDD's lineage.

    A checkpoint in its place would be lost with its executor.
    """
    spark = table.sparkSession
    plain = spark._jsparkSession.createDataFrame(table._jdf.rdd(), table._jdf.schema())
    return DataFrame(plain, spark).persist(StorageLevel.DISK_ONLY)


def components(edges: DataFrame) -> DataFrame:
    """For the nodes `u` and `v` of some edges, each `node` with the `label` of its component.

    This is the randomised contraction of Bögeholz, Brand and Todor (ICDE 2020). In each round every
    node takes the least hash among itself and its neighbours, which removes a share of the nodes.
    """
    rounds: list[DataFrame] = []
    for number in itertools.count():
        edges = _kept(edges.where("u != v").distinct())
        if rounds and edges.isEmpty():
            break
        both = edges.union(edges.select("v", "u"))
        least = f"min(least(xxhash64(u, {number}), xxhash64(v, {number}))) AS label"
        labels = _kept(both.groupBy(functions.col("u").alias("node")).agg(functions.expr(least)))
        rounds.append(labels)
        for end in "uv":
            edges = edges.join(labels.selectExpr(f"node AS {end}", f"label AS new_{end}"), end)
        edges = edges.selectExpr("least(new_u, new_v) AS u", "greatest(new_u, new_v) AS v")
    labels = rounds.pop()
    for earlier in reversed(rounds):
        later = labels.selectExpr("node AS label", "label AS last")
        labels = earlier.join(later, "label", "left").selectExpr(
            "node", "coalesce(last, label) AS label"
        )
    return labels


def sorted_by_key(
    tables: Mapping[str, DataFrame], keys: Mapping[str, list[str]], kind: str
) -> DataFrame:
    """All rows with their `key`, each as a struct in the column of its table's number."""
    parts, edges = [], []
    for number, (name, table) in enumerate(tables.items()):
        table = _with_plain_keys(name, table, keys[name], kind)
        first, *others = (functions.xxhash64(quoted(column)) for column in keys[name])
        parts.append(table.select(first.alias("key"), functions.struct("*").alias(str(number))))
        edges += [table.select(first.alias("u"), other.alias("v")) for other in others]
    rows = functools.reduce(lambda one, other: one.unionByName(other, True), parts)
    if edges:
        labels = components(functools.reduce(DataFrame.union, edges))
        rows = rows.join(labels.withColumnRenamed("node", "key"), "key", "left")
        rows = rows.withColumn("key", functions.coalesce("label", "key")).drop("label")
    return rows.repartition("key").sortWithinPartitions("key")
