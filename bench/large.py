"""Large queries: the memory of a lifted plan, two cores against one, and safe unions."""

import json
import subprocess
from pathlib import Path

from harness import MVDB, build, heading, row, verdict

TUPLES = """
uncertain R(x) [p = (mod(x * 7, 97) + 3) / 1e8] :- 1 <= x <= 1000000.
uncertain S(x, y, v) [p = (mod(x * 17 + y, 89) + 5) / 1000] :-
    1 <= x <= 1000000, 1 <= y <= 10, v = mod(x * x + y * 7919, 10007).
"""
TIE = "view Rival() [0.5] :- S(5, 1, _), S(6, 1, _).\n"
HIERARCHICAL = "Q() :- R(x), S(x, y, v)"
SCANS = (
    HIERARCHICAL,
    "SELECT y, expected(sum(v * x)) FROM S WHERE v % 7 < 5 GROUP BY y",
    "SELECT y, count(*), max(v) FROM possible.S WHERE v > 100 GROUP BY y",
)
PARTS = ("R(x), S1(x, y)", "S1(x, y), S2(x, y)", "S2(x, y), S3(x, y)", "S3(x, y), T(y)")


def all_of(*unions: tuple[int, ...]) -> str:
    rules = [f"D{i}() :- {PARTS[part]}. " for i, parts in enumerate(unions) for part in parts]
    return "".join(rules) + "Q() :- " + ", ".join(f"D{i}()" for i in range(len(unions)))


UNIONS = {
    "Q_J": "Q() :- R(x), S1(x, y), T(u), S1(u, v)",
    "Q_V": "Q() :- R(x), S1(x, y). Q() :- S1(x, y), T(y). Q() :- R(x), T(y)",
    "Q_W": all_of((0, 2), (0, 3), (1, 3)),
    "Q_9": all_of((0, 3), (1, 3), (2, 3), (0, 1, 2)),
    "x < y < z": "Q() :- R(x), T(y), U(z), x < y < z",
    "y < z, under a join": "Q() :- S1(x, y), R(x), T(z), y < z",
}
DRAWN = {
    "reachability among 1,000 vertices": (
        "uncertain E(a, b) [p = 0.16] :- 1 <= a <= 1000, 1 <= k <= 10,"
        " b = mod(a * a * k * 7919 + k * 104729 + a * 31, 1000) + 1.",
        "R(b) :- E(1, b). R(c) :- R(b), E(b, c). Q(b) :- R(b)",
    ),
    "above the average of 60": (
        "uncertain A(i, v) [p = 0.5] :- 1 <= i <= 60, v = mod(i * i * i * 7919, 999983) / 100.",
        "M(avg(v)) :- A(i, v). Q(i) :- A(i, v), M(m), v > m",
    ),
}


def ask(database: Path, query: str, *flags: str, runs: int = 3) -> tuple[float, float]:
    """The least seconds of the query in a new process, which has no hot tier, and its peak MB."""
    costs = []
    for _ in range(runs):
        command = ["/usr/bin/time", "-f", "%M", str(MVDB), "query", str(database), query, *flags]
        command.append("--format=json")
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        seconds = json.loads(done.stdout)["elapsed_ms"] / 1000
        costs.append((seconds, int(done.stderr.split()[-1]) * 1024 / 1e6))
    return min(costs)


def built(work: Path, text: str) -> Path:
    (work / "large.mv").write_text(text)
    build(work / "large.mv", work / "large.db")
    return work / "large.db"


def complete(size: int) -> str:
    unary = f"(x) [p = (mod(x * 7, 97) + 3) / {90 * size}] :- 1 <= x <= {size}.\n"
    pairs = f"/ {0.16 * size * size}] :- 1 <= x <= {size}, 1 <= y <= {size}.\n"
    return "".join(f"uncertain {name}{unary}" for name in "RTU") + "".join(
        f"uncertain S{i}(x, y) [p = (mod(x * {15 + 2 * i} + y * y, 89) + 5) {pairs}"
        for i in (1, 2, 3)
    )


def run(work: Path) -> None:
    heading("11 million tuples", "one thread, s", "two, s", "times as fast", "MB", "targets")
    database = built(work, TUPLES)
    for query in SCANS:
        alone, _ = ask(database, query, "--query-threads=1", runs=7)
        both, peak = ask(database, query, "--query-threads=2", runs=7)
        targets = f"{verdict(alone / both >= 1.7)}, {verdict(peak <= 100)}"
        row(f"`{query}`", alone, both, alone / both, peak, targets)
    seconds, peak = ask(built(work, TUPLES + TIE), HIERARCHICAL)
    row("the first, with two tuples in a view", seconds, "", "", peak, verdict(peak <= 100))

    heading("safe query", "750,000 tuples, s", "ten times as many, s", "target")
    times = {}
    for size in (500, 1581):
        database = built(work, complete(size))
        times[size] = [ask(database, query)[0] for query in UNIONS.values()]
    for name, small, large in zip(UNIONS, *times.values()):
        row(name, small, large, verdict(small <= 1 and large <= 13 * small))

    heading("by drawing worlds", "s", "target")
    for name, (model, query) in DRAWN.items():
        seconds, _ = ask(built(work, model), query, "--approximate")
        row(name, seconds, verdict(seconds <= 5))
