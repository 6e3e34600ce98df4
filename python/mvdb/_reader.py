"""The reading API, which a local database and a server share."""

import decimal
import json
import numbers
from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping, Sequence
from typing import Any, TypeVar

from . import _engine
from ._cells import plain
from ._errors import Error
from ._reports import Schema
from ._results import Explanations, Reply, Result, Stream, Worlds, by_columns
from ._table import Shown, Table, Value
from ._types import read_json

Params = Mapping[str, Value] | Sequence[Value]
AnyReader = TypeVar("AnyReader", bound="Reader")


def _plain(value: object) -> object:
    """For what `json` does not know, such as NumPy's numbers."""
    if (simpler := plain(value)) is not value:
        return simpler
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, decimal.Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} is neither a number nor a text")


_encode = json.JSONEncoder(allow_nan=False, default=_plain).encode


def _spell_decimals(fields: dict[str, Any]) -> None:
    """They go as their digits. But in rules a whole one is an int."""
    params = fields.get("params")
    if isinstance(params, (list, tuple)):
        params = {str(place): value for place, value in enumerate(params, 1)}
    if not isinstance(params, Mapping):
        return
    text = str(fields.get("sql") or fields.get("query", ""))
    spelled = {
        name: f"{value:f}"
        for name, value in params.items()
        if isinstance(value, decimal.Decimal)
        and value.is_finite()
        and abs(value.adjusted()) < 40
        and (value != int(value) or _engine.is_sql(text))
    }
    if spelled:
        fields["params"] = {name: value for name, value in params.items() if name not in spelled}
        fields["untyped_params"] = {**spelled, **fields.get("untyped_params", {})}


def _body(**fields: Any) -> str:
    try:
        _spell_decimals(fields)
        return _encode({name: value for name, value in fields.items() if value is not None})
    except (TypeError, ValueError) as error:
        raise Error(f"the request cannot be sent: {error}") from None


class Reader(Shown, ABC):
    """A database to ask. Threads may share one, and Ctrl-C stops a call.

    A query is rules or a SELECT. `params` maps each `$name` to a value, or lists those of `$1`,
    `$2` and so on. A value is never read as part of the query. The `options` of each method are the
    other fields of its HTTP route, such as `timeout_ms`, `tolerance` and `seed`.
    """

    def query(
        self,
        query: str,
        params: Params | None = None,
        *,
        limit: int | None = None,
        min_probability: float | None = None,
        approximate: bool | None = None,
        **options: Any,
    ) -> Result:
        """All answers, or the `limit` likeliest, or those from `min_probability` up.

        With `approximate`, an answer that is too hard gets an interval in place of an `Error`.
        """
        options.update(limit=limit, min_probability=min_probability, approximate=approximate)
        return Result(self._query(_body(query=query, params=params, **options)))

    def stream(self, query: str, params: Params | None = None, **options: Any) -> Stream:
        """As `query`, but gives each answer as it is computed, and holds only a few thousand."""
        return Stream(self._stream(_body(query=query, params=params, **options)))

    def explain(
        self,
        query: str,
        params: Params | None = None,
        *,
        answer: Sequence[Value] | None = None,
        top: int | None = None,
        **options: Any,
    ) -> Explanations:
        """What lies behind each answer, or the one with the values `answer`; `top` tuples each."""
        body = _body(query=query, params=params, answer=answer, top=top, **options)
        return Explanations(read_json(self._explain(body)))

    def review(
        self,
        relation: str,
        given: str | Sequence[str] | None = None,
        params: Params | None = None,
        *,
        limit: int | None = None,
        **options: Any,
    ) -> Result:
        """The `limit` tuples whose verdicts would remove the most uncertainty, best first."""
        body = _body(relation=relation, given=given, params=params, limit=limit, **options)
        reply = read_json(self._review(body))
        return Result(by_columns(reply, reply.pop("answers")))

    def map(
        self,
        given: str | Sequence[str] | None = None,
        params: Params | None = None,
        *,
        tables: str | Sequence[str] | None = None,
        **options: Any,
    ) -> Worlds:
        """The most likely world under the evidence `given`: its `tables`, or all uncertain ones."""
        body = _body(given=given, params=params, tables=tables, **options)
        return Worlds(self._worlds(body, False))

    def sample(
        self,
        given: str | Sequence[str] | None = None,
        params: Params | None = None,
        *,
        count: int = 1,
        seed: int | None = None,
        tables: str | Sequence[str] | None = None,
        **options: Any,
    ) -> Worlds:
        """As `map`, but `count` independent random worlds."""
        body = _body(given=given, params=params, tables=tables, count=count, seed=seed, **options)
        return Worlds(self._worlds(body, True))

    def schema(self) -> Schema:
        """The model and its relations."""
        return Schema(**json.loads(self._describe(False)))

    def status(self) -> dict[str, Any]:
        """The index, storage and build times. A server asks for its admin token."""
        return dict(json.loads(self._describe(True)))

    @abstractmethod
    def reload(self) -> int:
        """Switches to the newest generation with its changes, and gives its number."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of the files or the connections."""

    def __enter__(self: AnyReader) -> AnyReader:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def _parts(self) -> Sequence[str | Table]:
        try:
            return self.schema()._parts()
        except Error as error:
            return [f"<mvdb.{type(self).__name__}: {error}>"]

    @abstractmethod
    def _query(self, body: str) -> Reply:
        ...

    @abstractmethod
    def _stream(self, body: str) -> Generator[Reply, None, None]:
        ...

    @abstractmethod
    def _explain(self, body: str) -> str | bytes:
        ...

    @abstractmethod
    def _review(self, body: str) -> str | bytes:
        ...

    @abstractmethod
    def _worlds(self, body: str, is_sample: bool) -> Reply:
        ...

    @abstractmethod
    def _describe(self, is_status: bool) -> str | bytes:
        ...
