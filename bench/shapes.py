"""Hard shapes: their cost, and how it grows."""

import json
from pathlib import Path

from harness import MVDB, Cost, build, fastest, heading, output, row, serve, verdict


def grid(width: int, length: object) -> str:
    return f"""uncertain R(x, y) [0.25] :- 1 <= x <= {width}, 1 <= y <= {length}.
        view Down(x, y) [3] :- R(x, y), R(x + 1, y).
        view Right(x, y) [3] :- R(x, y), R(x, y + 1)."""


CHAIN = "uncertain R(x) [0.25] :- 1 <= x <= {n}. view Next(x) [3] :- R(x), R(x + 1)."

# The size, whether it is also built ten times larger, the model and its queries.
SHAPES: dict[str, tuple[int, bool, str, list[str]]] = {
    "partitions": (
        1_000_000,
        True,
        """uncertain R(x) [0.000025] :- 1 <= x <= {n}.
        uncertain S(x) [0.000025] :- 1 <= x <= {n}. view V(x) [300] :- R(x), S(x).""",
        ["R(3)", "R(x), S(x)"],
    ),
    "chain": (200_000, True, CHAIN, ["R(100000)", "R(1), R(200000)", "R(100000). given R(100002)"]),
    "scrambled chain": (
        50_000,
        False,
        """Id(i, i * 7919 - floor(i * 7919 / {n}) * {n}) :- 1 <= i <= {n}.
        uncertain R(a) [0.25] :- Id(_, a).
        view Next(a, b) [3] :- Id(i, a), Id(i + 1, b), R(a), R(b).""",
        ["Id(2, a), R(a)"],
    ),
    "grid, 10 wide": (200, True, grid(10, "{n}"), ["R(2, 100)"]),
    "at most one": (
        1000,
        False,
        """uncertain R(x) [0.25 * x] :- 1 <= x <= {n}.
        view Two(a, b) [0] :- R(a), R(b), a < b.""",
        ["R(3)", "not R(_)"],
    ),
    "one wide view tuple": (
        100_000,
        True,
        """uncertain R(1) [1].
        uncertain S(1, y) [0.25 / {n}] :- 1 <= y <= {n}. view V(x) [3] :- R(x), S(x, y).""",
        ["R(1)", "S(1, 50000)"],
    ),
    "independent square": (
        300,
        False,
        """uncertain R(x) [p = 0.0025] :- 1 <= x <= {n}.
        uncertain T(y) [p = 0.00125] :- 1 <= y <= {n}.
        uncertain S(x, y) [p = 0.00025] :- 1 <= x <= {n}, 1 <= y <= {n}.""",
        ["R(x), S(x, y)", "T(y), S(x, y)"],
    ),
}


def run(work: Path) -> None:
    database = work / "shape.db"

    def build_text(text: str, runs: int = 1) -> Cost:
        (work / "shape.mv").write_text(text)
        return build(work / "shape.mv", database, runs=runs)

    def query_seconds(query: str) -> float:
        return fastest(lambda: output(MVDB, "query", database, f"Q() :- {query}."), 2)

    heading(
        "shape",
        "size",
        "build, s",
        "GB",
        "width",
        "slowest query, s",
        "under 10 s, 2 GB, 1 s",
        "ten times the size: time",
        "memory",
        "at most 13",
    )
    for name, (size, grows, model, queries) in SHAPES.items():
        cost = build_text(model.format(n=size), runs=2)
        index = json.loads(output(MVDB, "status", database, "--format", "json"))["index"]
        width = max((partition["width"] for partition in index["largest"]), default=0)
        slowest = max(query_seconds(query) for query in queries)
        growth: list[object] = ["", "", ""]
        if grows:
            larger = build_text(model.format(n=10 * size), runs=2)
            ratios = [larger.seconds / cost.seconds, larger.gigabytes / cost.gigabytes]
            growth = [*ratios, verdict(larger.status == 0 and max(ratios) <= 13)]
        row(
            name,
            f"{size:,}",
            cost.seconds,
            cost.gigabytes,
            width,
            slowest,
            verdict(cost.seconds < 10 and cost.gigabytes < 2 and slowest < 1),
            *growth,
        )

    heading("work", "measured", "target", "")
    means = []
    for length in (1000, 1_000_000):
        build_text(CHAIN.format(n=length))
        with serve(database) as server:
            means.append(server.latency("Q() :- R($key)", range(1, length, length // 1000))[0])
    row(
        "one tuple over HTTP, chains of 1,000 and 1,000,000",
        f"{means[0]:.4f} and {means[1]:.4f} ms",
        "at most twice",
        verdict(means[1] <= 2 * means[0]),
    )
