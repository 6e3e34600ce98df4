"""What an executor does: it cuts its rows into shards, and builds and answers each."""

import io
import os
import shutil
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy
import pyarrow
from pyspark import TaskContext

from .._building import rebuild
from .._errors import Error
from .._local import Database
from .._reader import Params
from .._table import distinct_names

# What a row is first assumed to take in a build. A shard that turns out too large is halved.
_BYTES_PER_ROW = 1000
_MOST_ROWS = 2_000_000
_INTERVALS = {"interval_low": "float64", "interval_high": "float64", "method": "string"}


class Question(NamedTuple):
    """A query, or else the most likely world of a relation."""

    query: str = ""
    params: Params | None = None
    min_probability: float | None = None
    relation: str = ""
    approximate: bool = False

    def ask(self, database: Database) -> pyarrow.Table:
        """Its columns are the same for every shard."""
        if not self.query:
            world = database.map(tables=self.relation, approximate=self.approximate)
            table = world.to_arrow()
            exact = pyarrow.repeat(world.exact, len(table))
            table = table.append_column("exact", exact) if self.approximate else table
            return table.rename_columns(distinct_names(table.column_names))
        result = database.query(
            self.query,
            self.params,
            min_probability=self.min_probability,
            approximate=self.approximate,
        )
        table = result.to_arrow()
        width = len(result.columns) + (not result.certain)
        more = {name: table[name] for name in table.column_names[width:]}
        table = table.select(range(width)).rename_columns([*result.columns, "probability"][:width])
        for name, kind in _INTERVALS.items() if self.approximate else ():
            usual = pyarrow.scalar("exact" if name == "method" else None, kind)
            table = table.append_column(name, more.get(name, pyarrow.repeat(usual, len(table))))
        return table.rename_columns(distinct_names(table.column_names))


def _keys_of(rows: pyarrow.Table) -> Any:
    return rows["key"].to_numpy()


@dataclass
class ShardSolver:
    template: Any
    question: Question
    keys: dict[str, list[str]]
    memory: int
    settings: dict[str, Any]
    most_rows: int = 0

    def solve(self, batches: Iterator[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        """The batches come sorted by key."""
        self.most_rows = self.most_rows or min(max(self.memory // _BYTES_PER_ROW, 1), _MOST_ROWS)
        scratch = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or None
        with tempfile.TemporaryDirectory(prefix="mvdb-", dir=scratch) as folder:
            with tarfile.open(fileobj=io.BytesIO(self.template.value)) as archive:
                # Python 3.11.2 has no filters, and later ones warn unless one is chosen.
                setattr(archive, "extraction_filter", getattr(tarfile, "data_filter", None))
                archive.extractall(folder)
            for shard in self._shards(batches):
                for answers in self._answers(shard, folder):
                    yield from answers.to_batches()

    def _shards(self, batches: Iterator[pyarrow.RecordBatch]) -> Iterator[pyarrow.Table]:
        """The last key so far may go on in the next batch, so it waits."""
        held: list[pyarrow.RecordBatch] = []
        count = size = 0
        for batch in filter(len, batches):
            held.append(batch)
            count, size = count + len(batch), size + batch.nbytes
            if count < self.most_rows and size < self.memory // 8:
                continue
            if held[0]["key"][0] == batch["key"][-1]:
                if size > self.memory // 4:
                    raise self._too_large(pyarrow.Table.from_batches(held), "its rows do not fit")
                continue
            rows = pyarrow.Table.from_batches(held)
            keys = _keys_of(rows)
            cut = int(numpy.searchsorted(keys, keys[-1]))
            yield rows[:cut]
            held, count, size = rows[cut:].to_batches(), count - cut, rows[cut:].nbytes
        if held:
            yield pyarrow.Table.from_batches(held)

    def _answers(self, rows: pyarrow.Table, folder: str) -> Iterator[pyarrow.Table]:
        try:
            answers = self._build_and_ask(rows, folder)
        except Error as error:
            if error.code != "limit":
                raise
            keys = _keys_of(rows)
            if keys[0] == keys[-1]:
                raise self._too_large(rows, str(error)) from None
            middle = keys[len(keys) // 2]
            cut = int(numpy.searchsorted(keys, middle, "right" if middle == keys[0] else "left"))
            self.most_rows = max(min(self.most_rows, len(rows) // 2), self.most_rows // 2, 1)
        else:
            yield answers
            return
        yield from self._answers(rows[:cut], folder)
        yield from self._answers(rows[cut:], folder)

    def _build_and_ask(self, rows: pyarrow.Table, folder: str) -> pyarrow.Table:
        """Python and the rows themselves have the rest of the memory."""
        context = TaskContext.get()
        cores = context.cpus() if context else 1
        settings = {
            "threads": cores,
            "query_threads": cores,
            "build_memory_bytes": self.memory * 3 // 5,
            "query_memory_bytes": self.memory * 2 // 5,
            "hot_bytes": self.memory // 5,
            "query_timeout_ms": 0,
            **self.settings,
        }
        shard = shutil.copytree(f"{folder}/template", f"{folder}/shard", copy_function=os.link)
        try:
            with rebuild(shard, tables=self._tables(rows), progress=False, **settings) as database:
                return self.question.ask(database)
        finally:
            shutil.rmtree(shard)

    def _tables(self, rows: pyarrow.Table) -> dict[str, Any]:
        return {name: rows[str(number)].drop_null() for number, name in enumerate(self.keys)}

    def _too_large(self, rows: pyarrow.Table, cause: str) -> Error:
        name, own = next((name, own) for name, own in self._tables(rows[:1]).items() if len(own))
        column = self.keys[name][0]
        return Error(
            f"the key of {name}.{column} = {own[0][column].as_py()!r} has {len(rows):,} rows or "
            f"more, and is too large for a task with shard_memory_bytes={self.memory:,}: {cause}",
            "limit",
        )
