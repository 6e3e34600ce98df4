"""What the driver does: it proves that the model may be sharded, and plans Spark's job."""

import io
import os
import tarfile
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from .. import _engine
from .._building import Source, Tables, _source, build
from .._errors import Error
from .._local import Path
from .._reader import Params, _body
from .._reports import Fit
from ._columns import wanted_columns
from ._keys import sorted_by_key
from ._shards import Question, ShardSolver

Keys = Mapping[str, str | Sequence[str]]


def query(
    model: Source | Fit,
    query: str,
    params: Params | None = None,
    *,
    tables: Tables,
    by: Keys | None = None,
    linked: Keys | None = None,
    min_probability: float | None = None,
    data: Path = "",
    shard_memory_bytes: int | None = None,
    **settings: Any,
) -> DataFrame:
    """The answers of rules or of a SELECT, with their probabilities, in no set order.

    `model` is a path, its text or a fit. `by` names a key column of each large table. `linked`
    names columns of records, and a row's key is then the connected component of its records. Every
    executor gets all other tables, whether they are in `tables` or in the model's own sources.

    A rule that may span two keys is refused before any job runs. `shard_memory_bytes` is what one
    task may use outside Spark's heap; by default it is the task's share of its executor's memory.
    With `approximate=True`, the columns `interval_low`, `interval_high` and `method` follow.
    """
    question = Question(query, params, min_probability)
    return _run(model, question, tables, by, linked, data, shard_memory_bytes, settings)


def map(
    model: Source | Fit,
    relation: str = "",
    *,
    tables: Tables,
    by: Keys | None = None,
    linked: Keys | None = None,
    data: Path = "",
    shard_memory_bytes: int | None = None,
    **settings: Any,
) -> DataFrame:
    """The tuples of `relation` in the most likely world. The arguments are as for `query`.

    `relation` may be left out if the large tables lead to just one uncertain relation. With
    `approximate=True`, the column `exact` says whether a tuple's shard was solved exactly.
    """
    question = Question(relation=relation)
    return _run(model, question, tables, by, linked, data, shard_memory_bytes, settings)


def _key_columns(tables: Tables, by: Keys | None, linked: Keys | None) -> dict[str, list[str]]:
    keys: dict[str, list[str]] = {}
    for name, columns in [*(by or {}).items(), *(linked or {}).items()]:
        if not isinstance(tables.get(name), DataFrame):
            raise Error(f"{name} has a key, so tables must give a Spark DataFrame for it")
        if name in keys:
            raise Error(f"{name} is in both by and linked")
        keys[name] = [columns] if isinstance(columns, str) else list(columns)
        if not keys[name] or (len(keys[name]) > 1 and name in (by or {})):
            raise Error(f"by takes one column of {name}, and linked one or more")
    return keys


def _task_memory(spark: Any) -> int:
    context = spark.sparkContext
    conf = context.getConf()
    is_local = context.master.startswith("local")
    heap = conf.get("spark.driver.memory" if is_local else "spark.executor.memory", "1g")
    size = conf.get("spark.executor.pyspark.memory", heap).lower().removesuffix("b")
    power = {"k": 1, "m": 2, "g": 3, "t": 4}.get(size[-1], 2)
    usual = context.defaultParallelism if is_local else os.cpu_count()
    tasks = int(conf.get("spark.executor.cores", str(usual))) // int(
        conf.get("spark.task.cpus", "1")
    )
    return int(int(size.rstrip("kmgt")) * 1024**power // max(tasks, 1))


def _packed(folder: str) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        archive.add(folder, "template")
    return packed.getvalue()


def _run(
    model: Source | Fit,
    question: Question,
    tables: Tables,
    by: Keys | None,
    linked: Keys | None,
    data: Path,
    memory: int | None,
    settings: dict[str, Any],
) -> DataFrame:
    """A template database has the small tables and no row of the large. Each shard rebuilds it."""
    model = model.model if isinstance(model, Fit) else model
    keys = _key_columns(tables, by, linked)
    postgres = settings.pop("postgres", "")
    body = _body(query=question.query, params=question.params) if question.query else None
    key_type, relation = _engine.plan_shards(
        *_source(model, "model"), keys, body, question.relation, settings
    )
    question = question._replace(relation=relation, approximate=bool(settings.get("approximate")))
    given = {
        name: (
            {column: [] for column in table.columns}
            if name in keys
            else table.toArrow() if isinstance(table, DataFrame) else table
        )
        for name, table in tables.items()
    }
    large = {}
    with tempfile.TemporaryDirectory() as folder:
        options = dict(settings, postgres=postgres, data=data, progress=False)
        with build(model, f"{folder}/db", tables=given, **options) as template:
            schema: pyarrow.Schema = question.ask(template).schema
            for name in keys:
                wanted = template.query(f'SELECT * FROM source."{name}"').to_arrow().schema
                large[name] = wanted_columns(name, tables[name], wanted)
                spellings = {own.lower(): own for own in wanted.names}
                keys[name] = [spellings[key.lower()] for key in keys[name]]
        packed = _packed(f"{folder}/db")
    spark = next(iter(large.values())).sparkSession
    shared = spark.sparkContext.broadcast(packed)
    solver = ShardSolver(shared, question, keys, memory or _task_memory(spark), settings)
    rows = sorted_by_key(large, keys, key_type)
    return rows.mapInArrow(solver.solve, from_arrow_schema(schema, prefer_timestamp_ntz=True))
