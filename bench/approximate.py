"""Sampled partitions: record linkage, lookups, and how often intervals hold the truth."""

import csv
import io
import json
import math
from pathlib import Path

from harness import MVDB, build, heading, output, row, serve, verdict
from shapes import grid

MATCH = """table Pair(left: int, right: int, p: float) from "pairs.csv".
    uncertain Match(a, b) [p = p] :- Pair(a, b, p), p >= {cut_off}."""
ONE_TO_ONE = """view TwoRights(a, b, c) [0] :- Match(a, b), Match(a, c), b < c.
    view TwoLefts(a, b, c) [0] :- Match(a, c), Match(b, c), a < b."""
TRANSITIVE = """Same(a, b) :- Match(a, b). Same(a, b) :- Match(b, a).
    view Intransitive(a, b, c) [0] :- Same(a, b), Same(b, c), a < c, not Match(a, c)."""
# The folder, the cut-off, the views and the seconds allowed.
LINKAGE = [
    ("abt-buy", 0.01, ONE_TO_ONE, 20),
    ("abt-buy", 0.001, ONE_TO_ONE, 20),
    ("amazon-google", 0.01, ONE_TO_ONE, 20),
    ("walmart-amazon", 0.01, ONE_TO_ONE, 20),
    ("cddb", 0.01, TRANSITIVE, 20),
    ("febrl3", 0.001, TRANSITIVE, 20),
    ("cora", 0.1, TRANSITIVE, 90),
]


def rows_of(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text)))[1:]


def f1_score(folder: Path, marginals: list[list[str]]) -> float:
    """On the left records that are not for training."""
    checked = {left for (left,) in rows_of((folder / "checked.csv").read_text())}
    truth = {(a, b) for a, b in rows_of((folder / "truth.csv").read_text()) if a not in checked}
    found = {(a, b) for a, b, p, *_ in marginals if float(p) > 0.5 and a not in checked}
    return 2 * len(found & truth) / (len(found) + len(truth))


def run_linkage(folder: Path, work: Path) -> None:
    model, database = work / "linkage.mv", work / "linkage.db"
    heading("set", "cut-off", "build, s", "GB", "sampled tuples", "widest half-width", "F1", "")
    for name, cut_off, views, seconds in LINKAGE:
        model.write_text(MATCH.format(cut_off=cut_off) + views)
        cost = build(model, database, "--approximate", "--data", folder / name)
        status = json.loads(output(MVDB, "status", database, "--format", "json"))
        sampled = status["index"]["sampled"]
        marginals = output(MVDB, "query", database, "Q(a, b) :- Match(a, b)", "--log-level=error")
        row(
            name,
            cut_off,
            cost.seconds,
            cost.gigabytes,
            sum(partition["variables"] for partition in sampled),
            max((partition["widest"] for partition in sampled), default=0),
            f1_score(folder / name, rows_of(marginals)),
            verdict(cost.seconds < seconds and cost.gigabytes < 2),
        )


def two_sides(r: int, s: int, weight: float) -> tuple[str, float]:
    """All of R hold, or all of S, and the other side is free."""
    model = f"""uncertain R(x) [1] :- 1 <= x <= {r}. uncertain S(y) [1] :- 1 <= y <= {s}.
        view Neither(x, y) [{weight}] :- possible R(x), possible S(y), not R(x), not S(y)."""
    weights = [math.comb(r, absent) * (1 + weight**absent) ** s for absent in range(r + 1)]
    return model, sum(w * (r - absent) / r for absent, w in enumerate(weights)) / sum(weights)


def all_agree(size: int, odds: float, weight: float) -> tuple[str, float]:
    model = f"""uncertain R(x) [{odds}] :- 1 <= x <= {size}.
        view Differ(x, y) [{weight}] :- R(x), possible R(y), not R(y)."""
    weights = [math.comb(size, k) * odds**k * weight ** (k * (size - k)) for k in range(size + 1)]
    return model, sum(w * k / size for k, w in enumerate(weights)) / sum(weights)


def three_colours(size: int, weight: float) -> tuple[str, float]:
    """Each item has one colour, and all want the same. The three modes weigh about 1, 2 and 4."""
    model = f"""uncertain C(x, c) [pow(2, c / {size})] :- 1 <= x <= {size}, 0 <= c <= 2.
        view Two(x, c, d) [0] :- C(x, c), C(x, d), c < d. view Some(x) [inf] :- C(x, _).
        view Alike(x, y, c) [{weight}] :- C(x, c), C(y, c), x < y. R(x) :- C(x, 2)."""
    total = held = 0.0
    for b in range(size + 1):
        for c in range(size + 1 - b):
            alike = sum(math.comb(count, 2) for count in (size - b - c, b, c))
            own = math.comb(size, b) * math.comb(size - b, c) * 2 ** ((b + 2 * c) / size)
            total += own * weight**alike
            held += own * weight**alike * c / size
    return model, held / total


FAMILIES = {
    "two sides, 24 and 22": two_sides(24, 22, 0.01),
    "the same, hard": two_sides(20, 22, 0),
    "all agree, 30": all_agree(30, 1.05, 0.6),
    "three colours, 14": three_colours(14, 2),
}


def run(work: Path) -> None:
    model, database = work / "modes.mv", work / "modes.db"
    heading("family", "truth", "held, of 100 seeds", "mean width", "silent misses over 0.1", "")
    for name, (text, truth) in FAMILIES.items():
        model.write_text(text)
        build(model, database, "--partition-form=sampled", "--sampling-time-ms=0")
        held = silent = width = 0
        with serve(database) as server:
            for seed in range(100):
                request = {"query": "Q() :- R(1)", "seed": seed, "sample_steps": 1000}
                reply = json.loads(server.post(json.dumps({**request, "tolerance": 0.5})))
                low, high = reply["answers"][0]["interval"]
                held += low <= truth <= high
                silent += max(low - truth, truth - high) > 0.1 and "warning" not in reply
                width += high - low
        row(name, truth, held, width / 100, silent, verdict(held >= 90 and silent == 0))

    means = []
    for side in (10, 40):
        model.write_text(grid(side, 1600 // side))
        build(model, database, "--approximate", "--sampling-time-ms=1000")
        with serve(database) as server:
            means.append(server.latency("Q() :- R(1, $key)", [1 + i % 40 for i in range(1000)])[0])
    heading("one tuple over HTTP, ms: exact", "sampled", "at most twice")
    row(*means, verdict(means[1] <= 2 * means[0]))
