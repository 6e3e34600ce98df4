"""A database on a server, read over HTTP."""

import contextlib
import http.client
import json
import os
import select
import urllib.parse
from collections.abc import Generator, Iterator, Mapping
from typing import Any

from ._arrow import is_arrow, optional
from ._changes import Changeable, Rows, Tables, records_of
from ._errors import Error
from ._reader import Reader, _body
from ._results import Reply, by_columns, columns_of
from ._types import read_json


def _error_of(error: Reply) -> Error:
    return Error(error["message"], error["code"], error.get("line"), error.get("column"))


def _records(relation: str, table: Rows) -> list[dict[str, object]]:
    if is_arrow(table) and not type(table).__module__.startswith("pandas"):
        return records_of(relation, optional("pyarrow", "sending Arrow").table(table).to_pylist())
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise Error(f"a server takes the rows for {relation} as dicts or as a DataFrame")
    if any(level is not None for level in getattr(getattr(table, "index", None), "names", ())):
        table = table.reset_index()
    columns = {name: list(cells) for name, cells in table.items()}
    if len({len(cells) for cells in columns.values()}) > 1:
        raise Error(f"the columns for {relation} differ in length")
    return records_of(relation, (dict(zip(columns, row)) for row in zip(*columns.values())))


def _was_closed(connection: http.client.HTTPConnection) -> bool:
    """An idle connection has nothing else to read."""
    if connection.sock is None:
        return False
    waiting = select.poll()
    waiting.register(connection.sock, select.POLLIN)
    return bool(waiting.poll(0))


class Connection(Reader, Changeable):
    """A `Reader` of a server. It keeps its connections alive, one for each call in progress."""

    def __init__(self, url: str, token: str | None = None, timeout: float | None = None) -> None:
        try:
            self._url = urllib.parse.urlsplit(url if "//" in url else f"http://{url}")
            self._port = self._url.port
        except ValueError as error:
            raise Error(f"{url!r} is not a URL: {error}") from None
        if self._url.scheme not in ("http", "https") or not self._url.hostname:
            raise Error(f"{url!r} is not an http or https URL")
        if token and not (token.isascii() and token.isprintable()):
            raise Error("a token has only printable ASCII characters")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._timeout = timeout
        self._idle: list[http.client.HTTPConnection] = []
        self._process = os.getpid()

    def reload(self) -> int:
        return int(json.loads(self._call("/admin/reload", ""))["generation"])

    def close(self) -> None:
        idle, self._idle = self._idle, []
        for connection in idle:
            connection.close()

    def __del__(self) -> None:
        if hasattr(self, "_idle"):
            self.close()

    def _take_connection(self) -> http.client.HTTPConnection:
        if self._process != os.getpid():
            # A forked child shares its parent's sockets, and would read the parent's replies.
            self.close()
            self._process = os.getpid()
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        host, timeout = self._url.hostname or "", self._timeout
        if self._url.scheme == "https":
            return http.client.HTTPSConnection(host, self._port or 443, timeout=timeout)
        return http.client.HTTPConnection(host, self._port or 80, timeout=timeout)

    def _send(
        self, connection: http.client.HTTPConnection, route: str, body: str | None, accept: str
    ) -> http.client.HTTPResponse:
        path, headers = self._url.path.rstrip("/") + route, {**self._headers, "Accept": accept}
        # A change is never sent twice, since the first may have been committed.
        is_change = route == "/v1/changes"
        if is_change and _was_closed(connection):
            connection.close()
        while True:
            may_retry = connection.sock is not None and not is_change
            try:
                method, data = ("GET", None) if body is None else ("POST", body.encode())
                connection.request(method, path, data, headers)
                return connection.getresponse()
            except ConnectionError:
                # The server closes a connection that has been idle.
                connection.close()
                if not may_retry:
                    raise

    @contextlib.contextmanager
    def _exchange(
        self, route: str, body: str | None, accept: str = "application/json"
    ) -> Iterator[http.client.HTTPResponse]:
        """Leaving early closes the connection, which makes the server stop."""
        with contextlib.ExitStack() as cleanup:
            try:
                connection = self._take_connection()
                cleanup.callback(connection.close)
                response = self._send(connection, route, body, accept)
                cleanup.enter_context(response)
                if "json" not in response.getheader("Content-Type", ""):
                    raise http.client.HTTPException(f"HTTP {response.status}, and not from mvdb")
                if response.status != 200:
                    raise _error_of(json.loads(response.read())["error"])
                yield response
            except (OSError, http.client.HTTPException, json.JSONDecodeError, KeyError) as error:
                code = "timeout" if isinstance(error, TimeoutError) else "io"
                raise Error(f"cannot read from {self._url.hostname}: {error}", code) from error
            cleanup.pop_all()
            self._idle.append(connection)

    def _call(self, route: str, body: str | None) -> bytes:
        with self._exchange(route, body) as response:
            return response.read()

    def _change(self, fields: dict[str, Any], deletes: Tables, inserts: Tables) -> bytes:
        for field, tables in (("delete", deletes), ("insert", inserts)):
            fields[field].update({name: _records(name, own) for name, own in tables.items()})
        return self._call("/v1/changes", _body(**fields))

    def _query(self, body: str) -> Reply:
        reply = read_json(self._call("/v1/query", body))
        return by_columns(reply, reply.pop("answers"))

    def _stream(self, body: str) -> Generator[Reply, None, None]:
        reply: Reply = {"finished": False}
        with self._exchange("/v1/query", body, "application/x-ndjson") as response:
            rest = b""
            while piece := response.read1(1 << 16):
                *lines, rest = (rest + piece).split(b"\n")
                has_decimals = "decimal" in str(reply.get("types"))
                items = read_json(b"[" + b",".join(lines) + b"]", has_decimals)
                for item in items:
                    if "values" not in item:
                        reply.update(item, finished="count" in item)
                if items:
                    yield by_columns(reply, [item for item in items if "values" in item])
            if "error" in reply:
                raise _error_of(reply["error"])
            if not reply["finished"]:
                raise http.client.HTTPException("the reply was cut short")

    def _explain(self, body: str) -> bytes:
        return self._call("/v1/explain", body)

    def _review(self, body: str) -> bytes:
        return self._call("/v1/review", body)

    def _worlds(self, body: str, is_sample: bool) -> Reply:
        reply: Reply = read_json(self._call("/v1/sample" if is_sample else "/v1/map", body))
        worlds = reply["worlds"] if is_sample else [reply["tuples"]]
        reply["cells"] = {
            name: columns_of(
                [(i, *row) for i, world in enumerate(worlds) for row in world[name]], len(names) + 1
            )
            for name, names in reply["columns"].items()
        }
        return reply

    def _describe(self, is_status: bool) -> bytes:
        return self._call("/admin/status" if is_status else "/v1/schema", None)


def connect(url: str, token: str | None = None, timeout: float | None = None) -> Connection:
    """A reader of `mvdb serve` at `url`. `timeout` is the longest silence to bear, in seconds."""
    return Connection(url, token, timeout)
