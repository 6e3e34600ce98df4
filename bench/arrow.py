"""Arrow in and out, and a job on Spark. Run it as scripts/with-arrow python bench/arrow.py."""

import argparse
import contextlib
import re
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import mvdb
import mvdb.spark
import numpy
import pyarrow
import pyarrow.compute
from harness import heading, median, row, verdict
from spark_cluster import Cluster, cluster, descendants

ROWS = 10_000_000
MODEL = """
    uncertain Means(mention: int, entity: int) [p = score] from "scores".
    view Two(m, a, b) [0] :- Means(m, a), Means(m, b), a < b.
"""


def report_streams(work: Path) -> None:
    """A build's log has the time of loading."""
    numbers = numpy.arange(ROWS)
    columns = {
        "id": numbers,
        "score": numpy.random.default_rng(1).random(ROWS),
        "name": pyarrow.compute.cast(pyarrow.array(numbers * 7919 % 100_000), "string"),
        "day": pyarrow.array((numbers % 20_000).astype("int32"), "date32"),
    }
    model = 'table T(id: int, score: float, name: text, day: date) from "t".'
    lines: list[str] = []
    database = mvdb.build(
        model, work / "db", tables={"T": pyarrow.table(columns)}, progress=lines.append
    )
    loading = float(re.findall(r"load T: .* ([\d.]+) s", "\n".join(lines))[0])
    heading(f"{ROWS:,} rows of an int, a float, a text and a date", "s", "under 2")
    row("in: reading, converting and numbering the texts", loading, verdict(loading < 2))
    result = database.query("SELECT * FROM T")
    row("the query, with gathering its columns", result.elapsed_ms / 1000, "")
    for name, export in (("to_arrow", result.to_arrow), ("to_polars", result.to_polars)):
        seconds = median(export)
        row(f"out: {name}", seconds, verdict(seconds < 2))


def resident_bytes(worker: int) -> int:
    """Of a worker, its executor and their Python processes, with shared pages counted once."""
    total = 0
    for process in [worker, *descendants(worker)]:
        with contextlib.suppress(OSError, IndexError):
            usage = Path(f"/proc/{process}/smaps_rollup").read_text()
            total += 1024 * int(re.findall(r"Pss:\s+(\d+)", usage)[0])
    return total


def run_job(running: Cluster, tuples: int) -> tuple[float, float]:
    """Its seconds, and the most gigabytes that a worker held. Each mention has five entities."""
    scores = running.spark.range(tuples, numPartitions=8).selectExpr(
        "id div 5 AS mention", "id * 7919 % 1000003 AS entity", "(1 + id % 5) / 10.0D AS score"
    )
    peak, is_done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not is_done.wait(1):
            peak = max(peak, *(resident_bytes(worker.pid) for worker in running.workers))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    answers: Any = mvdb.spark.query(
        MODEL, "Q(m, e) :- Means(m, e)", tables={"Means": scores}, by={"Means": "mention"}
    )
    count, total = answers.selectExpr("count(*)", "sum(probability)").first()
    is_done.set()
    odds = sum(score / (10 - score) for score in range(1, 6))
    if count != tuples or abs(total / (tuples / 5 * odds / (1 + odds)) - 1) > 1e-9:
        raise RuntimeError(f"{count} answers have the total probability {total}")
    return time.perf_counter() - start, peak / 2**30


def report_spark(tuples: int) -> None:
    with cluster() as running:
        run_job(running, 500_000)
        heading("uncertain tuples", "s", "µs for each", "peak of a worker, GiB", "at most 2")
        for size in (tuples // 10, tuples):
            seconds, peak = run_job(running, size)
            row(f"{size:,}", seconds, 1e6 * seconds / size, peak, verdict(peak <= 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["streams", "spark"])
    parser.add_argument("--tuples", type=int, default=50_000_000)
    options = parser.parse_args()
    if options.only != "spark":
        with tempfile.TemporaryDirectory() as folder:
            report_streams(Path(folder))
    if options.only != "streams":
        report_spark(options.tuples)


if __name__ == "__main__":
    main()
