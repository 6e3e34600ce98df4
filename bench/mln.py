"""Markov logic programs: the time to build them, sampling included, and to answer."""

import json
from pathlib import Path

from harness import MVDB, build, fastest, heading, output, row

# Each program's folder, its query predicate, and flags for the import.
PROGRAMS: list[tuple[str, str, list[str]]] = [
    ("uwcse", "advisedBy", []),
    ("rc1000", "category", ["--hard-weight", "10"]),
]
SAMPLING = "--sampling-time-ms=1200"


def run(programs: Path, work: Path) -> None:
    heading(
        "program",
        "tuples",
        "view tuples",
        "build, s",
        "all marginals, s",
        "exact answers",
        "mean width of the intervals",
    )
    database = work / "mln.db"
    for name, predicate, flags in PROGRAMS:
        output(
            MVDB,
            "import",
            "mln",
            programs / name / "prog.mln",
            programs / name / "evidence.db",
            "--query",
            predicate,
            "--out",
            work / name,
            *flags,
        )
        cost = build(work / name / "model.mv", database, "--approximate", SAMPLING, runs=2)
        query: list[object] = [
            MVDB,
            "query",
            database,
            f"Q(a, b) :- {predicate}(a, b)",
            "--format",
            "json",
            "--log-level=error",
        ]
        answers = json.loads(output(*query))["answers"]
        widths = [a["interval"][1] - a["interval"][0] for a in answers if "interval" in a]
        relations = json.loads(output(MVDB, "status", database, "--format", "json"))["relations"]
        views = sum(r["rows"] for r in relations.values() if r["kind"] == "view")
        row(
            " ".join([name, *flags]),
            f"{relations[predicate]['rows']:,}",
            f"{views:,}",
            cost.seconds,
            fastest(lambda: output(*query), 2),
            f"{1 - len(widths) / len(answers):.0%}",
            sum(widths) / len(widths),
        )
