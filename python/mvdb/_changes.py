"""Inserts, deletes and SQL statements, which databases, servers and transactions share."""

import decimal
import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

from . import _engine
from ._arrow import is_arrow
from ._cells import plain
from ._errors import Error, caution
from ._frames import native_frame
from ._reader import Params, _body
from ._reports import ChangeReport
from ._results import Result

# One row or a list of rows as dicts, a DataFrame, a mapping of columns, or the path of a file.
Rows = Any
Tables = dict[str, Rows]


def _cell(cell: object) -> object:
    """JSON has no infinity, and a decimal goes as its digits."""
    cell = plain(cell)
    is_spelled = isinstance(cell, decimal.Decimal) or (isinstance(cell, float) and math.isinf(cell))
    return str(cell) if is_spelled else cell


def records_of(relation: str, rows: Iterable[Any]) -> list[dict[str, object]]:
    records = list(rows)
    if not all(isinstance(row, Mapping) for row in records):
        raise Error(f"each row for {relation} is a dict from the names of columns to cells")
    return [{str(name): _cell(cell) for name, cell in row.items()} for row in records]


def _sort_out(given: Mapping[str, Rows] | None) -> tuple[Tables, Tables]:
    """Into lists of rows, which go as JSON, and whole tables."""
    records, tables = {}, {}
    for relation, rows in (given or {}).items():
        is_one_row = isinstance(rows, Mapping) and all(
            isinstance(cell, str) or not isinstance(cell, Iterable) for cell in rows.values()
        )
        if isinstance(rows, str | os.PathLike | Mapping) and not is_one_row:
            tables[relation] = rows
        elif is_arrow(rows) or hasattr(rows, "columns") or not isinstance(rows, Iterable):
            tables[relation] = rows
        else:
            records[relation] = records_of(relation, [rows] if is_one_row else rows)
    return records, tables


def native_tables(tables: Tables) -> Tables:
    return {
        name: os.fsencode(own) if isinstance(own, str | os.PathLike) else native_frame(name, own)
        for name, own in tables.items()
    }


def _report(reply: str | bytes) -> ChangeReport:
    report = ChangeReport(**json.loads(reply))
    caution(report.warning.splitlines())
    return report


class Changeable(ABC):
    """Outside a `Transaction`, each call is one of its own, and is on disk when it returns.

    Rows are those of a relation's source: a dict, a list of dicts, a DataFrame, a mapping of
    columns, or the path of a file. The `options` are as for `query`, such as `timeout_ms`.
    """

    def insert(self, relation: str, rows: Rows, **options: Any) -> ChangeReport:
        """Adds the rows that are not there yet."""
        return self.change(insert={relation: rows}, **options)

    def delete(self, relation: str, rows: Rows, **options: Any) -> ChangeReport:
        """Removes every row that agrees with one of `rows`, which may have only some columns."""
        return self.change(delete={relation: rows}, **options)

    def execute(self, sql: str, params: Params | None = None, **options: Any) -> ChangeReport:
        """Runs INSERT, UPDATE and DELETE statements."""
        return self.change(sql=sql, params=params, **options)

    def change(
        self,
        *,
        delete: Mapping[str, Rows] | None = None,
        insert: Mapping[str, Rows] | None = None,
        sql: str | None = None,
        params: Params | None = None,
        **options: Any,
    ) -> ChangeReport:
        """All three at once, in this order. `delete` and `insert` give rows by relation."""
        deleted, delete_tables = _sort_out(delete)
        inserted, insert_tables = _sort_out(insert)
        fields = dict(delete=deleted, insert=inserted, sql=sql, params=params, **options)
        return _report(self._change(fields, delete_tables, insert_tables))

    @abstractmethod
    def _change(self, fields: dict[str, Any], deletes: Tables, inserts: Tables) -> str | bytes:
        ...


class Transaction(Changeable):
    """Changes that are committed together when its `with` block ends, and dropped if that raises.

    Other writers wait meanwhile, and readers do not see it. A call that fails ends it.
    """

    def __init__(self, native: _engine.Reader) -> None:
        self.report: ChangeReport | None = None
        self._open: _engine.Transaction | None = _engine.Transaction(native)

    def query(self, query: str, params: Params | None = None, **options: Any) -> Result:
        """Answers from the database as the changes so far would leave it."""
        return Result(self._native().query(_body(query=query, params=params, **options)))

    def change(self, **edits: Any) -> ChangeReport:
        try:
            return super().change(**edits)
        except BaseException:
            self.rollback()
            raise

    def commit(self) -> ChangeReport:
        """Reports all its changes, as `report` does from then on."""
        try:
            self.report = _report(self._native().commit())
        finally:
            self._open = None
        return self.report

    def rollback(self) -> None:
        self._open = None

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        if failure is None and self._open is not None:
            self.commit()
        self.rollback()

    def _native(self) -> _engine.Transaction:
        if self._open is None:
            raise Error("the transaction has ended")
        return self._open

    def _change(self, fields: dict[str, Any], deletes: Tables, inserts: Tables) -> str:
        body = _body(**fields)
        return self._native().change(body, native_tables(deletes), native_tables(inserts))
