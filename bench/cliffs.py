"""Queries whose answers share something large, beside twins that are plainly linear."""

from dataclasses import dataclass
from pathlib import Path

from harness import MVDB, build, fastest, heading, output, row, verdict

TWO = """uncertain R(x) [0.5] :- 1 <= x <= {n}. uncertain S(x) [1 / {n}] :- 1 <= x <= {n}.
    uncertain E(1) [1]."""
DENSE = "uncertain D(x) [1] :- 1 <= x <= 60. view P(a, b) [1 + a * b / 1e5] :- D(a), D(b), a < b."
PAIRS = TWO + "view V(x) [2] :- R(x), S(x)."
PRODUCT = "Q(x) :- R(x), S(y)."
ROWS = "Q(x) :- W(x, _). given W(_, _)."


def rows_of(length: int) -> str:
    return f"uncertain W(x, y) [0.01 / {{n}}] :- 1 <= x <= {{n}}, 1 <= y <= {length}."


@dataclass
class Cliff:
    name: str
    size: int
    hard: tuple[str, str]
    twin: tuple[str, str]


CLIFFS = [
    Cliff("unrelated evidence", 10_000, (TWO, PRODUCT + " given E(1)."), (TWO, PRODUCT)),
    Cliff("an unrelated sampled partition", 10_000, (TWO + DENSE, PRODUCT), (TWO, PRODUCT)),
    Cliff("a view", 4000, (PAIRS, PRODUCT), (TWO, PRODUCT)),
    Cliff("a view and evidence", 10_000, (PAIRS, PRODUCT + " given S(_)."), (PAIRS, PRODUCT)),
    Cliff("17 tuples an answer", 2000, (rows_of(17), ROWS), (rows_of(16), ROWS)),
]


def run(work: Path) -> None:
    def seconds(case: tuple[str, str], size: int) -> float:
        (work / "cliff.mv").write_text(case[0].format(n=size))
        build(work / "cliff.mv", work / "cliff.db", "--approximate", "--sampling-time-ms=0")
        return fastest(lambda: output(MVDB, "query", work / "cliff.db", case[1]), 3)

    heading("cliff", "size", "s", "its twin, s", "ten times the size, s", "at most 3 and 13 times")
    for cliff in CLIFFS:
        own, twin = seconds(cliff.hard, cliff.size), seconds(cliff.twin, cliff.size)
        larger = seconds(cliff.hard, 10 * cliff.size)
        met = own <= 3 * twin and larger <= 13 * own
        row(cliff.name, f"{cliff.size:,}", own, twin, larger, verdict(met))
