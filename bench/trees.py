"""Large tree-like partitions, refusals, and joins with wide lineages."""

import json
import random
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from harness import MODEL, MVDB, Cost, build, heading, output, row, serve, verdict
from shapes import CHAIN, grid

Edges = list[tuple[int, int]]
GRAPH = """table E(a: int, b: int) from "edges.csv". uncertain R(x) [0.25] :- 1 <= x <= {n}.
    view Both(a, b) [1.5] :- E(a, b), R(a), R(b)."""
DENSE = "uncertain R(x) [1] :- 1 <= x <= {n}. view P(a, b) [1 + a * b / 1e5] :- R(a), R(b), a < b."
MATCHING = """uncertain R(x, y) [1] :- 1 <= x <= 40, 1 <= y <= 40.
    view A(x, a, b) [0] :- R(x, a), R(x, b), a < b.
    view B(a, b, y) [0] :- R(a, y), R(b, y), a < b."""


def binary_tree(size: int) -> Edges:
    return [(node, node // 2) for node in range(2, size + 1)]


def random_tree(size: int) -> Edges:
    draw = random.Random(1)
    return [(node, draw.randrange(1, node)) for node in range(2, size + 1)]


def three_tree(size: int) -> Edges:
    draw = random.Random(1)
    edges, triangles = [(1, 2), (1, 3), (2, 3)], [(1, 2, 3)]
    for node in range(4, size + 1):
        a, b, c = draw.choice(triangles)
        edges += [(a, node), (b, node), (c, node)]
        triangles += [(a, b, node), (a, c, node), (b, c, node)]
    return edges


TREES: list[tuple[str, Callable[[int], Edges], int]] = [
    ("binary tree", binary_tree, 1_000_000),
    ("random tree", random_tree, 1_000_000),
    ("3-tree", three_tree, 100_000),
]


def run(work: Path) -> None:
    database = work / "tree.db"

    def build_text(text: str, edges: Edges | None = None, runs: int = 3) -> Cost:
        (work / "edges.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in edges or []))
        (work / "tree.mv").write_text(text)
        return build(work / "tree.mv", database, runs=runs)

    def latency(size: int) -> float:
        with serve(database) as server:
            return server.latency("Q() :- R($key)", range(1, size, size // 1000))[0]

    heading("shape", "size", "build, s", "GB", "a tenth, s", "one tuple, ms", "on a chain", "")
    for name, make, size in TREES:
        build_text(CHAIN.format(n=size), runs=1)
        chain = latency(size)
        tenth = build_text(GRAPH.format(n=size // 10), make(size // 10))
        cost = build_text(GRAPH.format(n=size), make(size))
        own = latency(size)
        met = cost.seconds < min(6, 13 * tenth.seconds) and cost.gigabytes < 1.2 and own < 2 * chain
        figures = (cost.seconds, cost.gigabytes, tenth.seconds, own, chain)
        row(name, f"{size:,}", *figures, verdict(met))

    heading("refused", "s", "GB", "under 3 s, 1 GB")
    refused = {f"a grid of side {side}": grid(side, side) for side in (24, 30, 60, 300)}
    refused |= {"all pairs of 300": DENSE.format(n=300), "matchings, 40 by 40": MATCHING}
    for name, model in refused.items():
        cost = build_text(model, runs=1)
        met = cost.status == 3 and cost.seconds < 3 and cost.gigabytes < 1
        row(name, cost.seconds, cost.gigabytes, verdict(met))


def run_queries(cases: list[Path], data: Path, work: Path) -> None:
    """Times each query of some case files on DBLP, with the flags of its case."""
    build(MODEL, work / "joins.db", "--data", data)
    heading("query", "answers", "exact", "s")
    for block in "".join("\n" + path.read_text() for path in cases).split("\n== "):
        flags: list[str] = []
        for section in block.split("\n-- "):
            kind, _, text = section.partition("\n")
            if kind.startswith("flags"):
                flags = (kind + " " + text).split()[1:]
            if kind != "query":
                continue
            start = time.perf_counter()
            try:
                command = (MVDB, "query", work / "joins.db", text, "--format", "json", *flags)
                reply = json.loads(output(*command))
            except subprocess.CalledProcessError:
                reply = {"count": "refused", "exact": ""}
            seconds = time.perf_counter() - start
            row(f"`{' '.join([*text.split(), *flags])}`", reply["count"], reply["exact"], seconds)
