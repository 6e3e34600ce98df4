"""The Python package against files and HTTP."""

import contextlib
import http.client
import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy
import pandas

import dblp
from harness import MODEL, MVDB, ROOT, body, build, heading, median, row, serve, verdict

sys.path.insert(0, str(ROOT / "build/python"))
import mvdb  # noqa: E402

ROWS = 10_000_000
SCORED = 'uncertain R(item: int, other: int, label: text) [p = score] from "scored.csv".'
ALL = "Q(s, a) :- Advisor(s, a)"


def report_build(work: Path) -> None:
    draw = numpy.random.default_rng(1)
    labels = numpy.array([f"label {i}" for i in range(1000)], object)
    frame = pandas.DataFrame(
        {
            "item": numpy.arange(ROWS),
            "other": draw.integers(0, 10**6, ROWS),
            "label": labels[draw.integers(0, len(labels), ROWS)],
            "score": draw.integers(1, 10**4, ROWS) / 10**4,
        }
    )
    frame.to_csv(work / "scored.csv", index=False)
    model, database = work / "scored.mv", work / "scored.db"
    model.write_text(SCORED)

    def from_python(tables: dict[str, object]) -> None:
        shutil.rmtree(database, ignore_errors=True)
        mvdb.build(model, database, tables=tables, progress=False).close()

    own, peer = median(partial(from_python, {"R": frame})), median(partial(from_python, {}))
    row("a build of 10 million rows, s", own, peer, "its CSV", verdict(own <= peer))
    peer = median(partial(build, model, database))
    row("", own, peer, "its CSV, by the command", verdict(own <= peer))


def report_queries(data: Path, work: Path) -> None:
    database = work / "python.db"
    build(MODEL, database, "--data", data)
    command = [str(MVDB), "query", str(database), ALL, "--format=csv"]
    own = median(lambda: mvdb.open(database).query(ALL).to_pandas(), 5)
    peer = median(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 5)
    row("all Advisor marginals, s", own, peer, "the command's CSV", verdict(own <= peer))

    db = mvdb.open(database)
    with serve(database) as server:
        keys = dblp.sample_students(server)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:

            def over_http(key: object) -> object:
                connection.request("POST", "/v1/query", body(dblp.ADVISORS, key).encode())
                return json.load(connection.getresponse())

            own = median(lambda: [list(db.query(dblp.ADVISORS, {"key": k})) for k in keys], 5)
            peer = median(lambda: [over_http(key) for key in keys], 5)
    times = (1000 * seconds / len(keys) for seconds in (own, peer))
    row("a point query, ms", *times, "half of HTTP from Python", verdict(own < peer / 2))


def run(data: Path, work: Path) -> None:
    heading("from Python", "mvdb", "peer", "target: no slower than", "")
    report_build(work)
    report_queries(data, work)
