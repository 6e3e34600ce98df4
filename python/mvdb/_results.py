"""What a query gives."""

import os
from array import array
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, overload

from ._errors import Error, caution
from ._table import MOST_SHOWN, Shown, Table, Tabular, Value
from ._types import typed_column, typed_row, types_of

# The JSON of a route, but with the rows as `cells`: a sequence for each column.
Reply = dict[str, Any]
Interval = tuple[float, float]


class Answer(NamedTuple):
    """One answer. `method` is "exact", "bounds" (a sure interval) or "sampling" (a 95% one)."""

    values: tuple[Value, ...]
    probability: float
    interval: Interval | None = None
    method: str = "exact"
    value_intervals: tuple[Interval | None, ...] = ()

    @property
    def exact(self) -> bool:
        return self.method == "exact"


def _answer(values: Sequence[Value], probability: float, more: Mapping[str, Any]) -> Answer:
    def interval(ends: Sequence[float] | None) -> Interval | None:
        return (float(ends[0]), float(ends[1])) if ends else None

    means = tuple(map(interval, more.get("value_intervals", ())))
    method = more.get("method", "exact")
    return Answer(tuple(values), float(probability), interval(more.get("interval")), method, means)


def _typed(reply: Reply) -> Reply:
    cells = reply["cells"]
    return {**reply, "cells": list(map(typed_column, cells, [*types_of(reply), "float"]))}


def _answers(reply: Reply) -> Iterator[Answer]:
    inexact = reply["inexact"]
    for i, row in enumerate(zip(*reply["cells"])):
        yield _answer(row[:-1], row[-1], inexact[i]) if i in inexact else Answer(row[:-1], row[-1])


class Summary:
    """What is known of a reply as a whole."""

    generation: int
    version: int
    exact: bool
    elapsed_ms: float
    warning: str

    def _summarise(self, reply: Reply) -> None:
        self.generation, self.exact = reply["generation"], reply["exact"]
        self.version = reply.get("version", 0)
        self.elapsed_ms, self.warning = reply["elapsed_ms"], reply.get("warning", "")
        if self.warning:
            caution(self.warning.splitlines())


class Result(Tabular, Summary):
    """A sequence of `Answer`, by falling probability unless SQL orders them.

    `types` has the types of the `columns`. The rows of ordinary SQL are `certain`. As a table
    it has those columns, then "probability" unless it is certain, and then any intervals.
    """

    def __init__(self, reply: Reply) -> None:
        self.columns: list[str] = reply["columns"]
        self.types = types_of(reply)
        self.certain: bool = reply.get("certain", False)
        self._reply = _typed(reply)
        self._summarise(reply)

    def __len__(self) -> int:
        return len(self._reply["cells"][-1])

    def __iter__(self) -> Iterator[Answer]:
        return _answers(self._reply)

    @overload
    def __getitem__(self, place: int) -> Answer:
        ...

    @overload
    def __getitem__(self, place: slice) -> list[Answer]:
        ...

    def __getitem__(self, place: int | slice) -> Answer | list[Answer]:
        if isinstance(place, slice):
            return [self[row] for row in range(len(self))[place]]
        row = range(len(self))[place]
        *values, probability = (cells[row] for cells in self._reply["cells"])
        return _answer(values, probability, self._reply["inexact"].get(row, {}))

    def _table(self) -> Table:
        names, cells = [*self.columns, "probability"], list(self._reply["cells"])
        cells[-1] = cells[-1] or array("d")
        if self.certain:
            del names[-1], cells[-1]
        if self._reply["inexact"]:
            answers = list(self)
            rows = [dict(enumerate((a.interval, *a.value_intervals))) for a in answers]
            for i, name in enumerate(["interval", *self.columns]):
                if any(row.get(i) for row in rows):
                    names += [f"{name}_low", f"{name}_high"]
                    cells += zip(*(row.get(i) or (None, None) for row in rows))
            names.append("method")
            cells.append([answer.method for answer in answers])
        return Table(names, cells, len(self), self.types)

    def _parts(self) -> Sequence[str | Table]:
        return [self._table()]


class Stream(Summary):
    """An iterator of answers as they are computed, in no set order unless SQL gives one.

    `columns` and `types` are set with the first answer, and `exact` and `warning` after the last.
    Closing it, or dropping it, stops the query.
    """

    def __init__(self, replies: Generator[Reply, None, None]) -> None:
        self.columns: list[str] = []
        self.types: list[str] = []
        self._replies = replies
        self._waiting: Iterator[Answer] = iter(())
        self._process = os.getpid()

    def __iter__(self) -> "Stream":
        return self

    def __next__(self) -> Answer:
        while (answer := next(self._waiting, None)) is None:
            if self._process != os.getpid():
                raise Error("this stream belongs to the parent process; open another in this one")
            reply = next(self._replies)
            self.columns, self.types = reply["columns"], types_of(reply)
            self._waiting = _answers(_typed(reply))
            if reply["finished"]:
                self._summarise(reply)
        return answer

    def close(self) -> None:
        self._waiting = iter(())
        self._replies.close()

    def __enter__(self) -> "Stream":
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


class Explanation(Shown):
    """An `answer`, with the `tuples` behind it by falling influence and the `views` among them."""

    def __init__(self, item: Mapping[str, Any]) -> None:
        def floats(record: Mapping[str, Any]) -> dict[str, Any]:
            return {k: float(v) if type(v) is int else v for k, v in record.items()}

        self.answer = _answer(item["values"], item["probability"], item)
        self.probability_without_views = float(item["probability_without_views"])
        self.tuple_count: int = item["tuple_count"]
        self.view_count: int = item["view_count"]
        figures = ["probability", "if_present", "if_absent", "influence", "in_lineage"]
        self.tuples = Table._of(["name", "weight", *figures], map(floats, item["tuples"]))
        self.views = Table._of(["name", "weight", "rule"], map(floats, item["views"]))

    def _parts(self) -> Sequence[str | Table]:
        values, probability, interval, method, _ = self.answer
        how = f" ({method}: {interval[0]:.4g} to {interval[1]:.4g})" if interval else ""
        without = self.probability_without_views
        line = f"answer {list(values)}: {probability}{how} with the views, {without} without"
        return [line, *filter(len, (self.tuples, self.views))]


class Explanations(Shown, Summary):
    """A sequence of `Explanation`, by falling probability."""

    def __init__(self, reply: Reply) -> None:
        self.columns: list[str] = reply["columns"]
        self.types = types_of(reply)
        self._all = [
            Explanation({**item, "values": typed_row(item["values"], self.types)})
            for item in reply["answers"]
        ]
        self._summarise(reply)

    def __len__(self) -> int:
        return len(self._all)

    def __iter__(self) -> Iterator[Explanation]:
        return iter(self._all)

    def __getitem__(self, place: int) -> Explanation:
        return self._all[place]

    def _parts(self) -> Sequence[str | Table]:
        parts = [part for own in self._all[:MOST_SHOWN] for part in own._parts()]
        return parts + [f"({len(self):,} answers)"] * (not 0 < len(self) <= MOST_SHOWN)


class Worlds(Tabular, Summary, Mapping[str, Table]):
    """The true tuples of each relation. In a sample, each table starts with a column "world".

    `seed` repeats a sample. `log_probability` is that of an exact most likely world. If only one
    relation was asked for, this is also its table.
    """

    def __init__(self, reply: Reply) -> None:
        self.seed: int | None = reply.get("seed")
        self.log_probability: float | None = reply.get("log_probability")
        first = 1 if self.seed is None else 0
        self._tables: dict[str, Table] = {}
        for name, (worlds, *cells) in reply["cells"].items():
            columns = reply["columns"][name]
            types = types_of({"columns": columns, "types": reply.get("types", {}).get(name)})
            names, types = ["world", *columns][first:], ["int", *types][first:]
            cells = list(map(typed_column, [worlds, *cells][first:], types))
            self._tables[name] = Table(names, cells, len(worlds), types)
        self._summarise(reply)

    def __len__(self) -> int:
        return len(self._tables)

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __getitem__(self, relation: str) -> Table:
        return self._tables[relation]

    def _table(self) -> Table:
        if len(self) != 1:
            raise Error(f"there are {len(self)} relations; choose one, as in worlds[name]")
        return next(iter(self.values()))

    def _parts(self) -> Sequence[str | Table]:
        parts: list[str | Table] = []
        for name, table in self.items():
            parts += [name, table]
        if self.log_probability is not None:
            parts.append(f"log probability {self.log_probability:.6g}")
        return parts + ["not exact"] * (not self.exact)


def columns_of(rows: Sequence[Sequence[Any]], width: int) -> list[Sequence[Any]]:
    return [list(column) for column in zip(*rows)] if rows else [[] for _ in range(width)]


def by_columns(reply: Reply, answers: Sequence[Reply]) -> Reply:
    """A reply in JSON, as the engine would have given it."""
    cells = columns_of([answer["values"] for answer in answers], len(reply["columns"]))
    cells.append([float(answer["probability"]) for answer in answers])
    inexact = {i: answer for i, answer in enumerate(answers) if "method" in answer}
    return {**reply, "cells": cells, "inexact": inexact}
