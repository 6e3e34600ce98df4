from typing import Any

from ._frames import NativeFrame

version: str


class Stream:
    def take(self) -> dict[str, Any]: ...


class Reader:
    def __init__(self, path: bytes, settings: dict[str, Any]) -> None: ...
    def query(self, body: str) -> dict[str, Any]: ...
    def stream(self, body: str) -> Stream: ...
    def explain(self, body: str) -> str: ...
    def review(self, body: str) -> str: ...
    def worlds(self, body: str, is_sample: bool) -> dict[str, Any]: ...
    def describe(self, is_status: bool) -> str: ...
    def reload(self) -> int: ...


class Job:
    def __init__(
        self,
        path: bytes,
        text: bytes | None,
        data: bytes,
        postgres: str,
        frames: dict[str, NativeFrame],
        settings: dict[str, Any],
    ) -> None: ...

    def rebuild(
        self,
        database: bytes,
        tables: dict[str, bytes],
        keep: set[str],
        append: dict[str, bytes],
        append_frames: dict[str, NativeFrame],
    ) -> dict[str, Any]: ...

    def learn(
        self,
        labels: bytes,
        text: bytes | None,
        l2: float | None,
        drop_conflicts: bool,
        objective: str,
    ) -> tuple[str, str]: ...

    def build(self, database: bytes) -> dict[str, Any]: ...
    def plan(self) -> str: ...
    def score(self, labels: bytes, text: bytes | None) -> str: ...


def is_sql(query: str) -> bool: ...
def replace_file(path: bytes, text: str) -> None: ...
