"""Recursion, choices and aggregates."""

import json
import random
import subprocess
import time
from functools import partial
from pathlib import Path

import dblp
import postgres
from harness import MODEL, MVDB, body, build, fastest, heading, output, row, serve, verdict

ANCESTORS = """Above(s, a) :- Advisor(s, a). Above(s, g) :- Advisor(s, a), Above(a, g).
Q(g) :- Above($key, g)"""
CHAIN = "uncertain Step(i, i + 1) [p = 0.99999] :- 1 <= i <= {n}."
PATH = "P(a, b) :- Step(a, b). P(a, c) :- {body}. "
CHAIN_QUERIES = {
    "its end": "R(1). R(b) :- R(a), Step(a, b). Q() :- R({n})",
    "every step": PATH.format(body="P(a, b), Step(b, c)") + "Q(b) :- P(1, b)",
    "by tail calls": PATH.format(body="Step(a, b), P(b, c)") + "Q(b) :- P(1, b)",
}
CLOSURE = """table E(a: int, b: int) from "edges.csv".
P(a, b) :- E(a, b). P(a, c) :- P(a, b), E(b, c)."""
CLOSURE_SQL = """set work_mem = '4GB';
with recursive p(a, b) as (select a, b from e union select p.a, e.b from p join e on p.b = e.a)
select count(*) from p;"""


def seconds(database: Path, query: str, runs: int = 3) -> float:
    return fastest(partial(output, MVDB, "query", database, query), runs)


def report_reliability(cases: Path, work: Path) -> None:
    for case in ("\n" + cases.read_text()).split("\n== ")[1:]:
        name, *sections = case.split("\n-- ")
        parts = {part.split()[0]: part.partition("\n")[2] for part in sections}
        (work / "graph.mv").write_text(parts["model"])
        build(work / "graph.mv", work / "graph.db", "--data", cases.parent)
        try:
            took = seconds(work / "graph.db", parts["query"])
            row(f"the exact reliability of {name}", f"{took:.2f} s", "under 2 s", verdict(took < 2))
        except subprocess.CalledProcessError:
            row(f"the exact reliability of {name}", "refused", "under 2 s", verdict(False))


def report_dblp(data: Path, work: Path) -> None:
    build(MODEL, work / "rules.db", "--data", data)
    with serve(work / "rules.db") as server:
        mean, _ = server.latency(ANCESTORS, dblp.sample_students(server))
        row("a student's ancestors over HTTP", f"{mean:.2f} ms", "under 1 ms", verdict(mean < 1))
        means, marginals = (
            fastest(partial(server.post, body(query), "application/x-ndjson"), 5)
            for query in ("Q(a, expected(count(s))) :- Advisor(s, a)", "Q(s, a) :- Advisor(s, a)")
        )
        target = f"twice all marginals, {marginals:.2f} s"
        met = verdict(means <= 2 * marginals)
        row("the expected students of every advisor", f"{means:.2f} s", target, met)


def report_counts_and_choices(work: Path) -> None:
    model, database = work / "rules.mv", work / "rules.db"
    model.write_text("uncertain R(i) [p = 0.2 + 0.6 * i / 10000] :- 1 <= i <= 10000.")
    build(model, database)
    took = seconds(database, "Q(count(i)) :- R(i)")
    row("the distribution of a count of 10,000", f"{took:.2f} s", "under 1 s", verdict(took < 1))

    draw = random.Random(1)
    scores = [draw.choices(range(1, 100), k=10) for _ in range(1009)]
    lines = [[f",class{c},{w / sum(ws):.8f}\n" for c, w in enumerate(ws)] for ws in scores]
    with (work / "labels.csv").open("w") as file:
        file.write("item,class,p\n")
        for item in range(1_000_000):
            file.write(str(item) + str(item).join(lines[item % len(lines)]))
    model.write_text('choice Label(item: int | class: text) [p = p] from "labels.csv".')
    cost = build(model, database, runs=2)
    figure = f"{cost.seconds:.1f} s, {cost.gigabytes:.1f} GB"
    row("a build of a million choices of 10", figure, "under 10 s", verdict(cost.seconds < 10))


def report_chains(work: Path) -> None:
    times: dict[str, list[float]] = {name: [] for name in CHAIN_QUERIES}
    for steps in (10_000, 100_000):
        (work / "rules.mv").write_text(CHAIN.format(n=steps))
        build(work / "rules.mv", work / "rules.db")
        for name, query in CHAIN_QUERIES.items():
            command = (MVDB, "query", work / "rules.db", query.format(n=steps), "--format", "json")
            times[name].append(min(json.loads(output(*command))["elapsed_ms"] for _ in range(5)))
    for name, (short, long) in times.items():
        target = f"13 times 10,000 steps, {short:.1f} ms"
        row(f"a chain of 100,000, {name}", f"{long:.0f} ms", target, verdict(long <= 13 * short))


def report_closure(work: Path) -> None:
    draw = random.Random(1)
    edges = {(a, draw.randrange(a)) for a in range(1, 30_000) for _ in range(2)}
    (work / "edges.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in edges))
    (work / "rules.mv").write_text(CLOSURE)
    own = build(work / "rules.mv", work / "rules.db", runs=3).seconds
    status = json.loads(output(MVDB, "status", work / "rules.db", "--format", "json"))
    rows = status["relations"]["P"]["rows"]
    with postgres.cluster() as peer:
        load = "create table e(a int, b int);\n\\copy e from edges.csv csv header\n"
        peer.psql(load + "create index on e(a, b); vacuum analyze e;", work)
        times = []
        for _ in range(2):
            start = time.perf_counter()
            if int(peer.psql(CLOSURE_SQL)) != rows:
                raise RuntimeError("the closures differ")
            times.append(time.perf_counter() - start)
    target = f"half of PostgreSQL's {min(times):.1f} s"
    met = verdict(2 * own <= min(times))
    row(f"a build of a closure of {rows:,} rows", f"{own:.2f} s", target, met)


def run(data: Path | None, reliability: Path | None, work: Path) -> None:
    heading("work", "mvdb", "target", "")
    if reliability:
        report_reliability(reliability, work)
    if data:
        report_dblp(data, work)
    report_counts_and_choices(work)
    report_chains(work)
    report_closure(work)
