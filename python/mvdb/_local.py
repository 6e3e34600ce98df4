"""A database in a folder, opened in this process."""

import os
from collections.abc import Generator
from typing import Any

from . import _engine
from ._changes import Changeable, Tables, Transaction, native_tables
from ._errors import Error
from ._reader import Reader, _body
from ._reports import BuildReport
from ._results import Reply

Path = str | os.PathLike[str]


class Database(Reader, Changeable):
    """A `Reader` of a folder. If a build made it, `report` says what that did."""

    def __init__(self, path: Path, **settings: Any) -> None:
        self.path = os.path.abspath(path)
        self.report: BuildReport | None = None
        self._settings = settings
        self._opened: _engine.Reader | None = _engine.Reader(os.fsencode(self.path), settings)
        self._process = os.getpid()

    def __fspath__(self) -> str:
        return self.path

    def reload(self) -> int:
        return self._native().reload()

    def transaction(self) -> Transaction:
        """Begins a transaction, for use in a `with` statement."""
        return Transaction(self._native())

    def fold(self) -> None:
        """Folds the changes so far into a new generation. A writer also does that unasked."""
        self._native().fold()

    def close(self) -> None:
        self._opened = None

    def _native(self) -> _engine.Reader:
        if (opened := self._opened) is None:
            raise Error("the database is closed")
        if self._process != os.getpid():
            # Another thread of the parent may have held one of its locks at the fork.
            # The parent stays the one writer.
            settings = {**self._settings, "writable": False}
            opened = self._opened = _engine.Reader(os.fsencode(self.path), settings)
            self._process = os.getpid()
        return opened

    def _change(self, fields: dict[str, Any], deletes: Tables, inserts: Tables) -> str:
        body = _body(**fields)
        return self._native().change(body, native_tables(deletes), native_tables(inserts))

    def _query(self, body: str) -> Reply:
        return self._native().query(body)

    def _stream(self, body: str) -> Generator[Reply, None, None]:
        stream = self._native().stream(body)
        while not (reply := stream.take())["finished"]:
            yield reply
        del stream
        yield reply

    def _explain(self, body: str) -> str:
        return self._native().explain(body)

    def _review(self, body: str) -> str:
        return self._native().review(body)

    def _worlds(self, body: str, is_sample: bool) -> Reply:
        return self._native().worlds(body, is_sample)

    def _describe(self, is_status: bool) -> str:
        return self._native().describe(is_status)


def open(path: Path, **settings: Any) -> Database:
    """Opens a database. A setting is given as `query_timeout_ms=500`.

    With `writable=True` it takes changes, and no other process can write it until it is closed.
    """
    return Database(path, **settings)
