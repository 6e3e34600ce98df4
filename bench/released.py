"""Point queries against those of an earlier release, each on a database of its own making."""

import shutil
import statistics
from functools import partial
from pathlib import Path

import dblp
from harness import MODEL, MVDB, fastest, heading, output, row, serve, spread, verdict_on_rounds


def report(title: str, own: list[float], peer: list[float], goal: float) -> None:
    share = statistics.median(own) / statistics.median(peer)
    row(title, spread(own), spread(peer), share, goal, verdict_on_rounds(own, peer, goal))


def run(released: Path, data: Path, work: Path) -> None:
    sides = [(MVDB, work / "now.db"), (released, work / "then.db")]
    for binary, database in sides:
        shutil.rmtree(database, ignore_errors=True)
        output(binary, "build", MODEL, database, "--data", data, "--log-level=error")
    with serve(sides[0][1]) as now, serve(sides[1][1], binary=released) as then:
        students = dblp.sample_students(now)
        served = [[s.latency(dblp.ADVISORS, students)[0] for s in (now, then)] for _ in range(9)]

    def started(binary: Path, database: Path, student: int) -> float:
        words = "query", database, dblp.ADVISORS, f"--param=key={student}"
        return 1000 * fastest(partial(output, binary, *words), 1)

    starts = [[started(*side, student) for side in sides] for student in students[:51]]
    heading("a point query, ms", "mvdb", "the release", "share", "target", "")
    report("in a new process", [own for own, _ in starts], [peer for _, peer in starts], 0.5)
    report("over HTTP", [own for own, _ in served], [peer for _, peer in served], 1)
