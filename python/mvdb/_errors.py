"""What mvdb raises, and what it warns with."""

import inspect
import warnings
from collections.abc import Iterable


class Error(Exception):
    """A failure. Its text names the place and the cause.

    `code` is one of those of the HTTP API, such as "syntax" or "limit". `line` and `column` count
    from 1; they and `file` are None where there is no such place.
    """

    __module__ = "mvdb"

    def __init__(
        self,
        message: str,
        code: str = "usage",
        line: int | None = None,
        column: int | None = None,
        file: str | None = None,
    ) -> None:
        super().__init__(message)
        self.code, self.line, self.column, self.file = code, line, column, file


class Caution(UserWarning):
    """Something valid that is probably not meant, or a result that needs care."""

    __module__ = "mvdb"


def caution(lines: Iterable[str]) -> None:
    """Warns at the place that called into this package."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, depth = frame.f_back, depth + 1
    for line in lines:
        warnings.warn(line, Caution, stacklevel=depth)
