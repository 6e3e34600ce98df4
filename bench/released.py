"""Builds and queries against those of an earlier release, each on a database of its own making."""

import shutil
import statistics
import subprocess
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import dblp
from harness import MODEL, MVDB, fastest, heading, output, row, serve, spread
from harness import verdict, verdict_on_rounds
from workloads import Workload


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


def timed(*command: object) -> float:
    """A refusal counts, since it should be quick too."""

    def run_it() -> None:
        done = subprocess.run([str(word) for word in command], capture_output=True)
        if done.returncode not in (0, 2, 3):
            raise RuntimeError(done.stderr.decode())

    return fastest(run_it, 1)


def run_workloads(released: Path, workloads: Iterable[Workload], work: Path) -> None:
    """The least of three alternating rounds. What takes under 50 ms on both sides is left out."""
    heading("workload, s", "mvdb", "the release", "share", "target", "")
    sides = [(MVDB, work / "now.db"), (released, work / "then.db")]
    for load in workloads:

        def built(binary: Path, database: Path) -> float:
            shutil.rmtree(database, ignore_errors=True)
            data = ["--data", load.data] if load.data else []
            return timed(binary, "build", load.model, database, *data, *load.flags)

        def asked(query: str, binary: Path, database: Path) -> float:
            flags = [flag for flag in load.flags if flag == "--approximate"]
            return timed(binary, "query", database, query, "--format=csv", *flags)

        steps: list[tuple[str, Callable[[Path, Path], float]]] = [("build", built)]
        steps += [(query, partial(asked, query)) for query in load.queries]
        for title, step in steps:
            rounds = [[step(*side) for side in sides] for _ in range(3)]
            own, peer = (min(times) for times in zip(*rounds))
            if max(own, peer) > 0.05:
                name = f"{load.name}: {' '.join(title.split())[:60]}"
                row(name, own, peer, own / peer, 1.2, verdict(own <= 1.2 * peer))
