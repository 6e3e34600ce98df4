"""The quality and the cost of entities, beside connected components and greedy matching."""

import csv
import gzip
import json
import re
import time
from collections import Counter
from collections.abc import Iterable
from itertools import product
from pathlib import Path

from harness import MVDB, build, heading, output, row, verdict

FLAGS = ("--approximate", "--log-level=error")
EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PAIRS = 'table Pair(a: int, b: int, mw: float) from "pairs.csv.gz".'
Pair = tuple[int, int]
Scores = dict[Pair, float]
Clusters = dict[int, int]


def read(path: Path) -> list[list[str]]:
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        return list(csv.reader(file))[1:]


def read_set(folder: Path) -> tuple[Scores, Clusters]:
    scores = {(int(a), int(b)): float(w) for a, b, w in read(folder / "pairs.csv.gz")}
    return scores, {int(record): int(own) for record, own in read(folder / "truth.csv.gz")}


def pairwise_f1(clusters: Clusters, truth: Clusters) -> float:
    def pairs(labels: Iterable[object]) -> int:
        return sum(size * (size - 1) // 2 for size in Counter(labels).values())

    found = [clusters.get(record, record) for record in truth]
    return 2 * pairs(zip(found, truth.values())) / (pairs(found) + pairs(truth.values()))


def brier(probabilities: Scores, pairs: Iterable[Pair], truth: Clusters) -> float:
    errors = [
        (probabilities.get((a, b), 0) - (truth[a] == truth[b])) ** 2
        for a, b in pairs
        if a in truth and b in truth
    ]
    return sum(errors) / len(errors)


def components(pairs: Iterable[Pair]) -> Clusters:
    """The clusters that Splink makes of the pairs above a threshold."""
    parent: Clusters = {}

    def find(record: int) -> int:
        while parent.setdefault(record, record) != record:
            parent[record] = parent[parent[record]]
            record = parent[record]
        return record

    for a, b in pairs:
        parent[find(a)] = find(b)
    return {record: find(record) for record in parent}


def greedy_matching(best_first: Iterable[Pair]) -> Clusters:
    clusters: Clusters = {}
    for a, b in best_first:
        if a not in clusters and b not in clusters:
            clusters[a] = clusters[b] = a
    return clusters


def best_peer(scores: Scores, truth: Clusters, is_matching: bool) -> float:
    """Its F1 at the threshold that is best on the very records that it is scored on."""
    ranked = sorted(scores, key=lambda pair: -scores[pair])
    peer = greedy_matching if is_matching else components
    return max(
        pairwise_f1(peer(pair for pair in ranked if scores[pair] >= least), truth)
        for least in range(-20, 13)
    )


def timed(*words: object) -> tuple[str, float]:
    start = time.perf_counter()
    return output(MVDB, *words, *FLAGS), time.perf_counter() - start


def rows_of(*words: object) -> list[list[str]]:
    return list(csv.reader(timed(*words, "--format=csv")[0].splitlines()))[1:]


def marginals(database: Path) -> Scores:
    answers = rows_of("query", database, "Q(a, b) :- Match(a, b)")
    return {(int(own[0]), int(own[1])): float(own[2]) for own in answers}


def likeliest(database: Path, table: str = "cluster.Match") -> tuple[Clusters, float]:
    text, seconds = timed("map", database, "--tables", table, "--format=json")
    return dict(json.loads(text)["tuples"][table]), seconds


def run(folder: Path, work: Path) -> None:
    """Each is fitted on the entities whose numbers end in 0, and scored on the others."""
    fitted, database = work / "fitted.mv", work / "entities.db"
    heading("set", "F1", "the peer's", "Brier", "the scores'", "fit, s", "build, s", "GB", "map, s")
    neighbours = work / "neighbours.mv"
    neighbours.write_text(
        re.sub(r"table Pair.*", PAIRS, (EXAMPLES / "dedup" / neighbours.name).read_text())
    )
    runs = product(("fake-1000", "historical-50k"), (folder / "dedup.mv", neighbours))
    for name, model in (*runs, ("transactions", folder / "link.mv")):
        is_matching, data = name == "transactions", ("--data", folder / name)
        _, fit = timed("learn", model, folder / "labels.mv", "--out", fitted, *data)
        cost = build(fitted, database, *data, *FLAGS)
        clusters, search = likeliest(database, "Entity" if is_matching else "cluster.Match")
        scores, everyone = read_set(folder / name)
        truth = {record: own for record, own in everyone.items() if own % 10}
        alone = {pair: 1 / (1 + 2**-weight) for pair, weight in scores.items()}
        quality = (
            pairwise_f1(clusters, truth),
            best_peer(scores, truth, is_matching),
            brier(marginals(database), scores, truth),
            brier(alone, scores, truth),
        )
        figures = [f"{own:.3f}" for own in quality]
        row(f"{name}, {model.name}", *figures, fit, cost.seconds, cost.gigabytes, search)


def run_review(folder: Path, work: Path, count: int = 200) -> None:
    """The truth gives verdicts, and the wrong pairs of the likeliest clusters are counted."""
    data, model, database = folder / "fake-1000", work / "reviewed.mv", work / "reviewed.db"
    scores, truth = read_set(data)

    def wrong_pairs(asked: Iterable[Pair]) -> int:
        verdicts = (f"observe {'not ' * (truth[a] != truth[b])}Match({a}, {b})." for a, b in asked)
        model.write_text("\n".join([(folder / "dedup.mv").read_text(), *verdicts]))
        build(model, database, "--data", data, *FLAGS)
        found = likeliest(database)[0]
        return sum((found[a] == found[b]) != (truth[a] == truth[b]) for a, b in scores)

    before = wrong_pairs([])
    listed = rows_of("review", database, "Match", f"--limit={count}")
    ours = wrong_pairs((int(own[0]), int(own[1])) for own in listed)
    nearest = wrong_pairs(sorted(scores, key=lambda pair: abs(scores[pair]))[:count])
    heading("wrong pairs at first", f"after {count} by review", "by the scores nearest 0.5", "")
    row(before, ours, nearest, verdict(ours < nearest))


LINKAGE_MODEL = """param bias = 0. param slope = 1.
table Pair(left: int, right: int, p: float) from "pairs.csv".
clustering Match(a, b) [exp(bias + slope * log(q / (1 - q)))] :-
    Pair(a, b, p), q = greatest(1e-12, least(p, 1 - 1e-12)).
"""


def run_linkage(folder: Path, work: Path) -> None:
    """Each is fitted on the pairs of its checked records, and scored on the other records."""
    model, fitted, database = work / "linkage.mv", work / "fitted.mv", work / "linkage.db"
    model.write_text(LINKAGE_MODEL)
    heading("set", "F1", "connected components", "fit, s", "build, s")
    for name in ("cora", "cddb", "febrl3"):
        data = folder / name
        _, fit = timed("learn", model, folder / "train.mv", "--out", fitted, "--data", data)
        cost = build(fitted, database, "--data", data, *FLAGS)
        scores = {(int(a), int(b)): float(p) for a, b, p in read(data / "pairs.csv")}
        true = components((int(a), int(b)) for a, b in read(data / "truth.csv"))
        checked = {int(own[0]) for own in read(data / "checked.csv")}
        records = {record for pair in scores for record in pair} | set(true)
        truth = {record: true.get(record, record) for record in records - checked}
        peer = max(
            pairwise_f1(components(pair for pair in scores if scores[pair] >= least), truth)
            for least in (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
        )
        ours = pairwise_f1(likeliest(database)[0], truth)
        row(name, f"{ours:.3f}", f"{peer:.3f}", fit, cost.seconds)
