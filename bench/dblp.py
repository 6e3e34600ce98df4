"""The DBLP model against PostgreSQL, BuDDy and the pointer-based intersection."""

import collections
import json
import random
import re
import statistics
from pathlib import Path

from harness import (
    MODEL,
    MVDB,
    ROOT,
    Server,
    body,
    build,
    fastest,
    heading,
    megabytes,
    output,
    plot,
    program,
    row,
    serve,
    spread,
    verdict,
    verdict_on_rounds,
)
from postgres import Postgres, cluster

ADVISORS = "Q(a) :- Advisor($key, a)"
STUDENTS = "Q(name) :- Advisor(s, a), Author(s, name), Author(a, $key)"
LIKE = "Q(name) :- Advisor(s, a), Author(s, name), Author(a, n), n like $key"
ALL = "Q(s, a) :- Advisor(s, a)"
JOIN = (
    "SELECT s.name FROM author a JOIN advisor v ON v.advisor = a.aid "
    "JOIN author s ON s.aid = v.student WHERE a.name "
)


def sample_students(server: Server) -> list[int]:
    students = [int(student) for student, in server.rows("Q(s) :- possible Advisor(s, _)")]
    return random.Random(1).sample(students, min(len(students), 16384))


def compare_builds(postgres: Postgres, data: Path, database: Path) -> None:
    script = (ROOT / "bench/ground-postgres.sql").read_text()
    peer = fastest(lambda: postgres.psql(script, data), 1)
    postgres.psql(
        "CREATE EXTENSION pg_trgm; CREATE INDEX ON author USING gin (name gin_trgm_ops);"
        "VACUUM ANALYZE author, advisor; CHECKPOINT;"
    )
    cost = build(MODEL, database, "--data", data, runs=2)
    stored, csv = megabytes(*database.rglob("*")), megabytes(*data.glob("*.csv"))
    row(
        "build",
        f"{cost.seconds:.2f} s",
        f"{peer:.1f} s",
        "6 times faster",
        verdict(6 * cost.seconds <= peer),
    )
    row(
        "its peak memory",
        f"{cost.gigabytes:.2f} GB",
        "",
        "under 2.5 GB",
        verdict(cost.gigabytes < 2.5),
    )
    row(
        "its database",
        f"{stored:.0f} MB",
        f"{csv:.0f} MB of CSV",
        "at most twice",
        verdict(stored <= 2 * csv),
    )


def compare_queries(postgres: Postgres, server: Server, students: list[int]) -> list[str]:
    """Returns the advisors' names that it asked for."""
    names = [name for name, in server.rows("Q(n) :- possible Advisor(_, a), Author(a, n)")]
    names = random.Random(2).sample(names, min(len(names), 500))
    surnames = sorted({name.split()[-1] for name in names if re.search(r" [A-Za-z]{6,}$", name)})
    patterns = [f"%{surname}%" for surname in ["Madden", *surnames[:100]]]
    works: list[tuple[str, str, str, list[object], int]] = [
        (
            "a student's advisors",
            ADVISORS,
            "SELECT advisor FROM advisor WHERE student = :key",
            [*students],
            1,
        ),
        ("an advisor's students, by name", STUDENTS, JOIN + "= :key", [*names], 2),
        ('the same by `like "%Surname%"`', LIKE, JOIN + "LIKE :key", [*patterns], 1),
        ("the same for `%Madden%` alone", LIKE, JOIN + "LIKE :key", [patterns[0]], 1),
    ]
    for title, query, sql, keys, allowance in works:
        if any(server.rows(query, key) != postgres.rows(sql, key) for key in keys[:20]):
            raise RuntimeError(f"the two sides return different rows for {title}")
        rounds = [(*server.latency(query, keys), postgres.latency(sql, keys)) for _ in range(5)]
        means, tails, peers = zip(*rounds)
        row(
            title,
            f"{spread(means)} ms",
            f"{spread(peers)} ms",
            "no slower" if allowance == 1 else "at most twice",
            verdict_on_rounds(means, peers, allowance),
        )
        if query == ADVISORS:
            is_short = statistics.median(tails) < 5 * statistics.median(means)
            row("its p99", f"{spread(tails)} ms", "", "under 5 times the mean", verdict(is_short))

    if server.rows(ALL) != postgres.rows("SELECT student, advisor FROM advisor"):
        raise RuntimeError("the two sides have different Advisor tables")
    own = fastest(lambda: server.post(body(ALL), "application/x-ndjson"), 5)
    timed = postgres.psql("\\timing on\n\\o /dev/null\n" + "COPY advisor TO STDOUT;\n" * 5).decode()
    peer = min(float(ms) for ms in re.findall(r"Time: ([\d.]+)", timed)) / 1000
    row(
        "all Advisor marginals as NDJSON",
        f"{own * 1000:.0f} ms",
        f"{peer * 1000:.0f} ms",
        "no slower",
        verdict(own <= peer),
    )
    return names


def new_process_ms(database: Path, students: list[int]) -> float:
    keys = iter(students * 30)
    return 1000 * fastest(
        lambda: output(MVDB, "query", database, ADVISORS, "--param", f"key={next(keys)}"), 30
    )


def compare_start_up(database: Path, students: list[int], small: Path, work: Path) -> None:
    build(MODEL, work / "small.db", "--data", small)
    with serve(work / "small.db") as server:
        few = sample_students(server)
    own, peer = new_process_ms(database, students), new_process_ms(work / "small.db", few)
    row(
        "a point query in a new process",
        f"{own:.1f} ms",
        f"{peer:.1f} ms on the small data",
        "at most twice, under 100 ms",
        verdict(own <= 2 * peer and own < 100),
    )


def report_map(database: Path) -> None:
    command = [MVDB, "map", database, "--tables", "Advisor", "--format", "json"]
    students = [student for student, _ in json.loads(output(*command))["tuples"]["Advisor"]]
    if len(students) != len(set(students)):
        raise RuntimeError("the most likely world gives someone two advisors")
    seconds = fastest(lambda: output(*command), 3)
    row(
        f"`map` of Advisor, {len(students):,} tuples",
        f"{seconds:.2f} s",
        "",
        "under 2 s",
        verdict(seconds < 2),
    )


def compare_diagrams(server: Server, plots: Path) -> None:
    candidates = collections.Counter(int(student) for student, _ in server.rows(ALL))
    sizes = program("compile_v2", stdin=" ".join(str(n) for _, n in sorted(candidates.items())))
    for students, own, reverse, in_order, _, _ in sizes:
        title = f"compiling V2 for {students:,.0f} students"
        row(
            title, f"{own:.2f} ms", f"{reverse:.2f} ms in reverse", "faster", verdict(own < reverse)
        )
        if students == 10_000:
            row(
                "",
                "",
                f"{in_order:,.0f} ms in order",
                "100 times faster",
                verdict(100 * own <= in_order),
            )
    plot(
        plots / "nodes.svg",
        ("students", "nodes for V2"),
        {"mvdb": [(s[0], s[4]) for s in sizes], "BuDDy": [(s[0], s[5]) for s in sizes]},
    )
    plot(
        plots / "compile.svg",
        ("students", "ms to compile V2"),
        {
            name: [(s[0], s[i]) for s in sizes if s[i]]
            for i, name in enumerate(["mvdb", "BuDDy, in reverse", "BuDDy, in order"], 1)
        },
    )

    spans = program("intersect")
    length, own, peer = spans[-1]
    row(
        f"20 tuples across a partition of {length:,.0f}",
        f"{own:.1f} ms",
        f"{peer:.1f} ms",
        "twice as fast",
        verdict(2 * own <= peer),
    )
    plot(
        plots / "intersect.svg",
        ("tuples in the partition", "ms for a 20-tuple query"),
        {
            "CC-MVIntersect": [(s[0], s[1]) for s in spans],
            "MVIntersect": [(s[0], s[2]) for s in spans],
        },
    )


def plot_single_queries(server: Server, names: list[str], plots: Path) -> None:
    affiliations = "Q(inst) :- Author(a, $key), Affiliation(a, inst)"
    authors = [
        n for n, in server.rows("Q(n) :- possible Affiliation(a, _), Author(a, n), a < 9000")
    ]
    for name, query, keys in ("students", STUDENTS, names), ("affiliations", affiliations, authors):
        times = [
            min(json.loads(server.post(body(query, key)))["elapsed_ms"] for _ in range(3))
            for key in keys[:10]
        ]
        plot(
            plots / f"{name}.svg",
            ("query", "ms in the server"),
            {f"{name} of ten authors": list(enumerate(times, 1))},
            "impulses linewidth 12",
        )


def report_serving(database: Path, students: list[int], work: Path) -> None:
    heading("hot tier", "mean, ms", "p99, ms", "requests a second at 64 connections")
    bodies = ", ".join(f"[[{body(ADVISORS, student)}]]" for student in students)
    (work / "wrk.lua").write_text(
        f"""local bodies, at = {{{bodies}}}, 0
        function request()
            at = at % #bodies + 1
            return wrk.format("POST", nil, nil, bodies[at])
        end"""
    )
    tenth = int(megabytes(*database.rglob("*")) * 1e5)
    for title, budget in ("off", 0), ("a tenth of the database", tenth), ("whole", 1 << 36):
        with serve(database, "--hot-bytes", str(budget)) as server:
            mean, p99 = server.latency(ADVISORS, students)
            load = output(
                "wrk",
                "-t1",
                "-c64",
                "-d2",
                "-s",
                work / "wrk.lua",
                f"http://127.0.0.1:{server.port}/v1/query",
            )
        if "Non-2xx" in load:
            raise RuntimeError(load)
        rate = float(re.findall(r"Requests/sec: +([\d.]+)", load)[0])
        row(title, mean, p99, f"{rate:,.0f}")


def run(data: Path, small: Path, work: Path, plots: Path) -> None:
    database = work / "dblp.db"
    heading("work", "mvdb", "peer", "target", "")
    with cluster() as postgres:
        compare_builds(postgres, data, database)
        with serve(database) as server:
            students = sample_students(server)
            plot_single_queries(server, compare_queries(postgres, server, students), plots)
            compare_start_up(database, students, small, work)
            report_map(database)
            compare_diagrams(server, plots)
    report_serving(database, students, work)
