"""Bayesian and Markov networks, beside a plain junction tree and toulbar2."""

import json
import resource
import subprocess
import time
from pathlib import Path

from harness import MVDB, ROOT, build, fastest, heading, output, row, verdict

MARGINALS = "Q(v, s) :- Value(v, s)"
PEER_SECONDS = 25
PEER_BYTES = 4_000_000_000


def run_peer(*command: object) -> tuple[float, str] | None:
    """Its seconds and its output, or None if it fails or passes its limits."""
    start = time.perf_counter()
    try:
        done = subprocess.run(
            [str(word) for word in command],
            capture_output=True,
            text=True,
            timeout=PEER_SECONDS,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (PEER_BYTES, PEER_BYTES)),
        )
    except subprocess.TimeoutExpired:
        return None
    return (time.perf_counter() - start, done.stdout) if done.returncode == 0 else None


def require_agreement(ours: list[float], theirs: list[float]) -> None:
    """Observed and impossible states are left out on one side, and add nothing to this sum."""
    spreads = [sum(p * (1 - p) for p in side) for side in (ours, theirs)]
    if abs(spreads[0] - spreads[1]) > 1e-6:
        raise RuntimeError(f"the marginals differ: {spreads}")


def run(folder: Path, work: Path) -> None:
    database, copy = work / "network.db", work / "copy.uai"
    heading(
        "network",
        "compile and marginals, s",
        "junction tree, s",
        "file to answers, s",
        "GB",
        "under 15 s, 4 GB",
        "map, s",
        "toulbar2, s",
    )
    both: list[tuple[float, float]] = []
    for path in sorted([*folder.rglob("*.bif*"), *folder.rglob("*.uai")]):
        files = [path, *path.parent.glob(path.name + ".evid")]
        kind = "uai" if path.suffix == ".uai" else "bif"
        start = time.perf_counter()
        output(MVDB, "import", kind, *files, "--out", work / path.name, "--log-level", "warn")
        cost = build(work / path.name / "model.mv", database)
        reply = json.loads(output(MVDB, "query", database, MARGINALS, "--format", "json"))
        whole = time.perf_counter() - start
        phases = json.loads(output(MVDB, "status", database, "--format", "json"))["build"]
        own = phases["seconds"]["compile"] + reply["elapsed_ms"] / 1000
        peer: object = "fails"
        if plain := run_peer(ROOT / "build/bench/bench_junction_tree", copy, *files):
            peer, *marginals = (float(word) for word in plain[1].split())
            require_agreement([answer["probability"] for answer in reply["answers"]], marginals)
            both.append((own, float(plain[1].split()[0])))
        best = fastest(lambda: output(MVDB, "map", database, "--query-memory-bytes=4GB"), 1)
        search = run_peer("toulbar2", copy)
        met = verdict(whole < 15 and cost.gigabytes < 4)
        name = path.name.split(".")[0]
        row(name, own, peer, whole, cost.gigabytes, met, best, search[0] if search else "fails")
    ours, theirs = (sum(side) for side in zip(*both))
    row(f"the {len(both)} that both solve", ours, theirs, "", "", verdict(ours <= theirs), "", "")
