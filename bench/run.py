"""Measures mvdb against its targets and prints the tables of docs/performance.md."""

import argparse
import shutil
import tempfile
from pathlib import Path

import approximate
import builds
import changes
import cliffs
import dblp
import entities
import large
import learning
import mln
import networks
import protocol
import python_package
import released
import rules
import shapes
import sql_cost
import trees
import workloads
from harness import MODEL, ROOT, build, heading, megabytes, program, row, serve


def generated(work: Path, scale: float) -> Path:
    folder = work / f"scale-{scale}"
    program("generate", folder, scale)
    return folder


def report_scaling(work: Path, scales: list[float]) -> None:
    heading("scale", "CSV, MB", "build, s", "peak, GB", "a student's advisors, ms")
    for scale in scales:
        data = generated(work, scale)
        cost = build(MODEL, work / "scaled.db", "--data", data)
        with serve(work / "scaled.db") as server:
            mean, _ = server.latency(dblp.ADVISORS, dblp.sample_students(server))
        row(scale, f"{megabytes(*data.iterdir()):,.0f}", cost.seconds, cost.gigabytes, mean)
        shutil.rmtree(data)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the four CSV files; else generated")
    parser.add_argument("--small", type=Path, help="a small data set, to compare start-up with")
    parser.add_argument("--released", type=Path, help="the binary of a release, to compare with")
    parser.add_argument("--mln", type=Path, help="a folder with Tuffy's samples uwcse and rc1000")
    parser.add_argument("--networks", type=Path, help="a folder with BIF and UAI files")
    parser.add_argument("--cases", type=Path, nargs="+", help="case files with queries on the data")
    parser.add_argument("--linkage", type=Path, help="a folder with record-linkage sets")
    parser.add_argument("--entities", type=Path, help="a folder with Splink's scores of some sets")
    parser.add_argument("--reliability", type=Path, help="a case file with queries on graphs")
    parts = """builds rebuilds changes released dblp cases shapes trees networks cliffs rules
        sql protocol large modes linkage learning entities python mln scaling"""
    parser.add_argument("--only", choices=parts.split())
    parser.add_argument("--scales", type=float, nargs="+", default=[0.1, 1.0, 10.0])
    parser.add_argument("--plots", type=Path, default=ROOT / "build/plots")
    options = parser.parse_args()
    options.data = options.data and options.data.resolve()
    options.plots.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        if options.only in (None, "builds"):
            builds.run(options.data or generated(work, 1), work)
        if options.only in (None, "rebuilds"):
            builds.run_rebuilds(options.data or generated(work, 1), options.linkage, work)
        if options.only in (None, "changes"):
            changes.run(options.data or generated(work, 1), work)
        if options.only in (None, "changes") and options.entities:
            changes.run_entities(options.entities, work)
        if options.only in (None, "released") and options.released:
            released.run(options.released, options.data or generated(work, 1), work)
            loads = list(workloads.generated(work))
            for path in options.cases or []:
                loads += workloads.of_cases(path, work)
            loads += workloads.of_networks(options.networks, work) if options.networks else []
            released.run_workloads(options.released, loads, work)
        if options.only in (None, "dblp"):
            dblp.run(
                options.data or generated(work, 1),
                options.small or generated(work, 0.01),
                work,
                options.plots,
            )
        if options.only in (None, "shapes"):
            shapes.run(work)
        if options.only in (None, "trees"):
            trees.run(work)
        if options.only in (None, "cases") and options.cases and options.data:
            trees.run_queries(options.cases, options.data, work)
        if options.only in (None, "networks") and options.networks:
            networks.run(options.networks, work)
        if options.only in (None, "cliffs"):
            cliffs.run(work)
        if options.only in (None, "rules"):
            rules.run(options.data, options.reliability, work)
        if options.only in (None, "sql"):
            sql_cost.run(options.data or generated(work, 1), work)
        if options.only in (None, "protocol"):
            protocol.run(options.data or generated(work, 1), work)
        if options.only in (None, "large"):
            large.run(work)
        if options.only in (None, "modes"):
            approximate.run(work)
        if options.only in (None, "linkage") and options.linkage:
            approximate.run_linkage(options.linkage, work)
        if options.only in (None, "learning") and options.linkage:
            learning.run_linkage(options.linkage, work)
        if options.only in (None, "learning") and options.data:
            learning.run_dblp(options.data, work)
        if options.only in (None, "entities") and options.entities:
            entities.run(options.entities, work)
            entities.run_review(options.entities, work)
        if options.only in (None, "entities") and options.linkage:
            entities.run_linkage(options.linkage, work)
        if options.only in (None, "python"):
            python_package.run(options.data or generated(work, 1), work)
        if options.only in (None, "mln") and options.mln:
            mln.run(options.mln, work)
        if options.only in (None, "scaling"):
            report_scaling(work, options.scales)


if __name__ == "__main__":
    main()
