"""The same point queries in SQL and in rules."""

import statistics
from functools import partial
from pathlib import Path

import dblp
from harness import MODEL, MVDB, build, fastest, heading, output, row, serve, spread
from harness import verdict_on_rounds

ROUNDS = 5
GOAL = 1.1
QUERIES = {
    "a student's advisors": (dblp.ADVISORS, "SELECT advisor FROM Advisor WHERE student = $key"),
    "their names": (
        "Q(name) :- Advisor($key, a), Author(a, name)",
        "SELECT name FROM Advisor JOIN Author ON aid = advisor WHERE student = $key",
    ),
    "an author's name": (
        "Q(name) :- Author($key, name)",
        "SELECT name FROM Author WHERE aid = $key",
    ),
}


def compare(name: str, rounds: list[list[float]]) -> None:
    rules, sql = zip(*rounds)
    ratio = statistics.median(sql) / statistics.median(rules)
    row(name, spread(rules), spread(sql), ratio, verdict_on_rounds(sql, rules, GOAL))


def run(data: Path, work: Path) -> None:
    database = work / "sql.db"
    build(MODEL, database, "--data", data)
    heading("query", "rules, ms", "SQL, ms", "ratio", f"at most {GOAL}")
    with serve(database) as server:
        students = dblp.sample_students(server)
        for name, both in QUERIES.items():
            assert server.rows(both[0], students[0]) == server.rows(both[1], students[0])
            compare(name, [[server.latency(q, students)[0] for q in both] for _ in range(ROUNDS)])
    ask = partial(output, MVDB, "query", database, f"--param=key={students[0]}")
    both = QUERIES["their names"]
    rounds = [[1000 * fastest(partial(ask, q), 20) for q in both] for _ in range(ROUNDS)]
    compare("their names, in a new process", rounds)
