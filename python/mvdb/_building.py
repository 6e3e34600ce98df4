"""The calls that ground a model."""

import json
import itertools
import os
from collections.abc import Iterable, Mapping
from typing import Any

from . import _engine
from ._arrow import is_read_once
from ._errors import Error, caution
from ._frames import NativeFrame, native_frame
from ._local import Database, Path
from ._progress import Progress, reporting
from ._reports import BuildReport, Fit, Param, Plan, Score

# A path, or the text itself.
Source = Path
Tables = Mapping[str, Any]


def _source(source: Source, name: str) -> tuple[bytes, bytes | None]:
    """Every statement has a parenthesis, and a file's name does not end as a statement does."""
    is_text = isinstance(source, str) and "(" in source and not source.endswith(".mv")
    if isinstance(source, str) and ("\n" in source or (is_text and not os.path.exists(source))):
        return name.encode(), source.encode(errors="surrogatepass")
    return os.fsencode(source), None


def _split(tables: Tables | None) -> tuple[dict[str, bytes], dict[str, NativeFrame]]:
    """Into files and frames."""
    if not isinstance(tables, Mapping | None):
        raise Error('tables are given by name, as in {"Pair": frame}')
    given = dict(tables or {})
    for (name, table), (other, own) in itertools.combinations(given.items(), 2):
        if table is own and is_read_once(table):
            raise Error(f"{name} and {other} cannot both read one stream; give a table")
    files = {name: os.fsencode(t) for name, t in given.items() if isinstance(t, str | os.PathLike)}
    return files, {name: native_frame(name, t) for name, t in given.items() if name not in files}


def _job(
    model: Source | None, frames: dict[str, NativeFrame], data: Path, settings: dict[str, Any]
) -> _engine.Job:
    path, text = (b"", None) if model is None else _source(model, "model")
    postgres = settings.pop("postgres", "")
    return _engine.Job(path, text, os.fsencode(data), postgres, frames, settings)


def _frames(tables: Tables | None) -> dict[str, NativeFrame]:
    files, frames = _split(tables)
    for name in files:
        raise Error(f"{name} takes a DataFrame here; its file is named in the model")
    return frames


def _built(path: Path, report: dict[str, Any], settings: dict[str, Any]) -> Database:
    # As for the command, a build's `approximate` does not allow its queries to be approximated.
    database = Database(path, **{k: v for k, v in settings.items() if k != "approximate"})
    database.report = BuildReport(**report)
    return database


def build(
    model: Source,
    database: Path,
    *,
    tables: Tables | None = None,
    data: Path = "",
    progress: Progress = True,
    discard_changes: bool = False,
    **settings: Any,
) -> Database:
    """Builds `model`, a path or its text, into the folder `database`, and opens that.

    `tables` gives a DataFrame, anything with `__arrow_c_stream__`, or a mapping of columns, in
    place of a relation's source. `data` is the folder that the model's paths start from: by default
    its own, or for a text the current one.
    `progress` prints each step on standard error, or is a function to call with each line.
    A database whose rows have been changed is replaced only with `discard_changes`.
    Any other argument is `postgres`, a connection string, or a setting such as `approximate=True`.
    """
    with reporting(progress):
        job = _job(model, _frames(tables), data, settings)
        report = job.build(os.fsencode(database), discard_changes)
    return _built(database, report, settings)


def rebuild(
    database: Path,
    *,
    model: Source | None = None,
    tables: Tables | None = None,
    append: Tables | None = None,
    keep: Iterable[str] = (),
    data: Path = "",
    progress: Progress = True,
    **settings: Any,
) -> Database:
    """Makes a new generation from the stored tables, and opens it.

    `model` replaces the stored one. `tables` replaces the rows of relations and `append` adds to
    them, each from a DataFrame or a file. Those in `keep` keep their rows, though the new model
    names another source. Other readers stay on their generation until they `reload`.
    """
    files, frames = _split(tables)
    kept = {keep} if isinstance(keep, str) else set(keep)
    with reporting(progress):
        job = _job(model, frames, data, settings)
        report = job.rebuild(os.fsencode(database), files, kept, *_split(append))
    return _built(database, report, settings)


def plan(
    model: Source,
    *,
    tables: Tables | None = None,
    data: Path = "",
    progress: Progress = True,
    **settings: Any,
) -> Plan:
    """Grounds a model, stores nothing, and says what `build` would do with these arguments."""
    with reporting(progress):
        return Plan(json.loads(_job(model, _frames(tables), data, settings).plan()))


def learn(
    model: Source,
    labels: Source | None = None,
    out: Path | None = None,
    *,
    l2: float | None = None,
    drop_conflicts: bool = False,
    objective: str | None = None,
    tables: Tables | None = None,
    data: Path = "",
    progress: Progress = True,
    **settings: Any,
) -> Fit:
    """Fits the params of `model` to `labels`, and writes the fitted model to `out` if it is given.

    `l2` is the penalty on moving from the start; 0 is none. `drop_conflicts` leaves out labels that
    no world meets. `objective` is "likelihood" or "marginals", which is the default for a
    clustering. Without `labels`, the model's own `observe` statements are the labels. The rest is
    as for `build`, and `tables` and `data` serve the labels too.
    """
    if out is not None and not os.path.isdir(os.path.dirname(os.path.abspath(out))):
        raise Error(f"the folder of {os.fspath(out)!r} does not exist")
    if out is not None and labels is not None and os.path.realpath(out) == os.path.realpath(labels):
        raise Error("out would overwrite the labels")
    with reporting(progress):
        job = _job(model, _frames(tables), data, settings)
        path, given = (b"", None) if labels is None else _source(labels, "labels")
        text, fitted = job.learn(path, given, l2, drop_conflicts, objective or "")
    if out is not None:
        _engine.replace_file(os.fsencode(out), fitted)
    fit = json.loads(text)
    params = {
        name: Param(float(own["value"]), own["standard_error"], float(own["start"]))
        for name, own in fit.pop("params").items()
    }
    caution(fit["warnings"])
    return Fit(params, **fit, model=fitted)


def score(
    model: Source,
    labels: Source,
    *,
    tables: Tables | None = None,
    data: Path = "",
    progress: Progress = True,
    **settings: Any,
) -> Score:
    """Compares the probabilities of `model` with `labels`. The arguments are as for `learn`."""
    with reporting(progress):
        job = _job(model, _frames(tables), data, settings)
        result = Score(json.loads(job.score(*_source(labels, "labels"))))
    caution(result.warnings)
    return result
