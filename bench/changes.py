"""The cost of changes, beside a build and beside PostgreSQL's own durable INSERT."""

import csv
import json
import random
import re
import statistics
import subprocess
import threading
import urllib.request
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import dblp
import entities
import postgres
from harness import MODEL, MVDB, Server, build, heading, median, output, program, row, serve
from harness import verdict

WRITABLE = ("--writable", "--log-level=info")
MAX_DELTA_BYTES = 128 << 20
Change = dict[str, dict[str, list[dict[str, Any]]]]


class Times(NamedTuple):
    median: float
    p95: float
    p99: float
    longest: float
    rate: float


def post(server: Server, changes: Iterable[Change], clients: int = 1) -> Times:
    bodies = "\n".join(map(json.dumps, changes))
    return Times(*program("http_changes", server.port, clients, stdin=bodies)[0])


def state_of(server: Server) -> dict[str, Any]:
    with urllib.request.urlopen(f"http://127.0.0.1:{server.port}/admin/status") as reply:
        return dict(json.load(reply)["changes"])


def wrote_changes(data: Path, size: int, seed: int) -> Iterator[Change]:
    """By turns, it deletes random rows and gives the authors of others a random paper.

    An author is thus drawn in proportion to their papers, and the prolific ones cost the most.
    """
    with (data / "wrote.csv").open() as file:
        rows = list(islice(csv.reader(file), 1 + seed, None, 23))
    draw = random.Random(seed)
    draw.shuffle(rows)
    rest = iter(rows)
    for number in range(len(rows) // size):
        own = [
            {"aid": int(author), "pid": int(draw.choice(rows)[1] if number % 2 else paper)}
            for author, paper in islice(rest, size)
        ]
        yield {"insert" if number % 2 else "delete": {"Wrote": own}}


def postgres_rate(server: postgres.Postgres, clients: int) -> float:
    script = "INSERT INTO wrote VALUES (:a, :p) ON CONFLICT DO NOTHING;"
    draws = "\\set a random(1, 1600000)\n\\set p random(1, 2800000)\n"
    flags = ["-n", "-M", "prepared", "-T", "3", "-c", str(clients), "-f", "-", "postgres"]
    report = output(*server.client("pgbench"), *flags, stdin=draws + script)
    return float(re.findall(r"tps = ([\d.]+)", report)[0])


def postgres_rates(data: Path) -> list[float]:
    """It keeps the table's two indexes up to date, and derives nothing."""
    with postgres.cluster(is_durable=True) as server:
        server.psql(
            """CREATE TABLE wrote(aid int, pid int);
            \\copy wrote FROM wrote.csv CSV HEADER
            CREATE INDEX ON wrote(aid, pid); CREATE INDEX ON wrote(pid); CHECKPOINT;""",
            data,
        )
        return [postgres_rate(server, clients) for clients in (1, 16)]


def while_writing(server: Server, changes: Iterator[Change], keys: Sequence[object]) -> float:
    """The mean time of a point query while another client commits as fast as it can."""
    done = threading.Event()

    def write() -> None:
        while not done.is_set():
            post(server, islice(changes, 1000))

    writer = threading.Thread(target=write)
    writer.start()
    mean, _ = server.latency(dblp.ADVISORS, keys)
    done.set()
    writer.join()
    return mean


def beside_a_spinner(server: Server, keys: Sequence[object]) -> float:
    """The mean time of a point query while another process keeps a core busy, as a writer does.

    On an idle machine, most of a round trip is the time that a core takes to wake.
    """
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as spinner:
        try:
            return statistics.median(server.latency(dblp.ADVISORS, keys)[0] for _ in range(3))
        finally:
            spinner.kill()


def compare_query(name: str, own: float, quiet: float) -> None:
    is_met = own <= 1.5 * quiet
    row(f"a point query {name}", f"{own:.3f} ms", f"{quiet:.3f} ms before", verdict(is_met))


def run_at_the_limit(
    database: Path, changes: Iterator[Change], keys: Sequence[object], quiet: float
) -> None:
    """Holds folds off until the delta is as large as the default setting allows."""
    with serve(database, *WRITABLE, "--max-delta-bytes=2GiB") as server:
        while (size := state_of(server)["delta_bytes"]) < MAX_DELTA_BYTES:
            post(server, islice(changes, 2000), 16)
        compare_query("at the largest delta", beside_a_spinner(server, keys), quiet)
    command = [str(MVDB), "query", str(database), "Q(a) :- Advisor(5, a)"]
    seconds = median(lambda: subprocess.run(command, check=True, capture_output=True))
    delta = f"a delta of {size / 1e6:.0f} MB"
    row("a new process", f"{seconds:.2f} s", delta, verdict(seconds <= 1))


def run(data: Path, work: Path) -> None:
    database = work / "changed.db"
    built = 1000 * build(MODEL, database, "--data", data, runs=2).seconds
    peer, busy_peer = postgres_rates(data)
    singles = wrote_changes(data, 1, 0)
    heading("work", "mvdb", "beside", "target")
    with serve(database, *WRITABLE) as server:
        keys = dblp.sample_students(server)
        quiet = beside_a_spinner(server, keys)
        one = post(server, islice(singles, 4000))
        own = f"{one.median:.2f} ms, p99 {one.p99:.1f} ms"
        beside = f"a build, {built:,.0f} ms; PostgreSQL, {1000 / peer:.2f} ms"
        row("one row", own, beside, verdict(one.median <= built / 1000))
        hundred = post(server, islice(wrote_changes(data, 100, 1), 20)).median
        share = f"1/{built / hundred:.0f} of a build"
        row("100 rows", f"{hundred:.0f} ms", share, verdict(hundred <= built / 30))
        compare_query("with a writer", while_writing(server, singles, keys), quiet)
        many = post(server, islice(singles, 100_000), 16)
        folds = state_of(server)["folds"]
        own = f"{many.rate:,.0f} a second, with {folds} folds; the longest {many.longest:,.0f} ms"
        row("16 clients", own, f"PostgreSQL, {busy_peer:,.0f}", verdict(many.rate >= 1000))
        while state_of(server)["folding"]:
            server.latency(dblp.ADVISORS, keys)
        compare_query("after those", beside_a_spinner(server, keys), quiet)
    run_at_the_limit(database, singles, keys, quiet)


VERDICTS = """
table Verdict(a: int, b: int, same: bool).
observe Match(a, b) :- Verdict(a, b, true).
observe not Match(a, b) :- Verdict(a, b, false).
"""


def run_entities(folder: Path, work: Path, count: int = 100) -> None:
    """True verdicts on random pairs, and new records that copy the pairs of random ones."""
    data, model, database = folder / "historical-50k", work / "verdicts.mv", work / "verdicts.db"
    model.write_text((folder / "dedup.mv").read_text().replace("bias = 0", "bias = 3") + VERDICTS)
    built = build(model, database, "--data", data, *entities.FLAGS).seconds
    scores, truth = entities.read_set(data)
    draw = random.Random(0)
    verdicts: list[Change] = [
        {"insert": {"Verdict": [{"a": a, "b": b, "same": truth[a] == truth[b]}]}}
        for a, b in draw.sample(sorted(scores), count)
    ]
    records: list[Change] = []
    for new, old in enumerate(draw.sample(sorted(truth), count), 1 + max(truth)):
        copied = {sum(pair) - old: weight for pair, weight in scores.items() if old in pair}
        pairs = [{"a": other, "b": new, "mw": weight} for other, weight in copied.items()]
        records.append({"insert": {"Pair": [*pairs, {"a": old, "b": new, "mw": 10}]}})
    heading("historical-50k", "median, ms", "p95, ms", "a build, ms", "target")
    with serve(database, *WRITABLE) as server:
        for name, changes in (("a verdict", verdicts), ("a new record", records)):
            times = post(server, changes)
            is_met = times.median <= 50 and times.p95 <= 1000
            figures = (f"{ms:,.0f}" for ms in (times.median, times.p95, 1000 * built))
            row(name, *figures, verdict(is_met))
