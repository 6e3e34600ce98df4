"""Takes the engine's log, which comes on any of its threads, to the calls that want it."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator

from ._errors import caution

Progress = bool | Callable[[str], object]

_listeners: list[tuple[Progress, list[str]]] = []


def report(line: str, is_warning: bool) -> None:
    logging.getLogger("mvdb").info("%s", line)
    for progress, warnings in _listeners[-1:]:
        if is_warning:
            warnings.append(line)
        elif callable(progress):
            progress(line)
        elif progress:
            print(line, file=sys.stderr, flush=True)


@contextlib.contextmanager
def reporting(progress: Progress) -> Iterator[None]:
    """The process has one log. Of calls that overlap, the latest gets its lines."""
    warnings: list[str] = []
    listener = progress, warnings
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners[:] = [other for other in _listeners if other is not listener]
    caution(warnings)
