"""Whole builds against DuckDB, and rebuilds against whole builds."""

import json
import shutil
import statistics
import subprocess
from functools import partial
from pathlib import Path

import numpy
import pandas

import approximate
from harness import MODEL, MVDB, ROOT, build, fastest, heading, output, row, spread, verdict

ROUNDS = 7


def duckdb(script: Path, data: Path, work: Path, tables: list[str]) -> tuple[float, list[int]]:
    """Its seconds, without starting Node.js, and the rows of `tables`."""
    (work / "duck.db").unlink(missing_ok=True)
    command = ["node", str(ROOT / "bench/duckdb/run.js"), str(script), str(work / "duck.db")]
    done = subprocess.run([*command, *tables], cwd=data, check=True, stdout=subprocess.PIPE)
    seconds, *counts = done.stdout.split()
    return float(seconds), [int(count) for count in counts]


def compare(title: str, model: Path, script: str, data: Path, work: Path, goal: float) -> None:
    """The two take turns, and must agree on the size of each uncertain relation and view."""
    database, costs, peers = work / "built.db", [], []
    for _ in range(ROUNDS):
        costs.append(build(model, database, "--data", data))
        relations = json.loads(output(MVDB, "status", database, "--format=json"))["relations"]
        sizes = {name: own["rows"] for name, own in relations.items() if own["uncertain"]}
        seconds, counts = duckdb(ROOT / "bench" / script, data, work, list(sizes))
        if counts != list(sizes.values()):
            raise RuntimeError(f"DuckDB has {counts} rows, and mvdb {sizes}")
        peers.append(seconds)
    own, peak = [cost.seconds for cost in costs], max(cost.gigabytes for cost in costs)
    ratio = statistics.median(peers) / statistics.median(own)
    met = verdict(ratio >= goal and peak < 1.5)
    row(title, spread(own), peak, spread(peers), ratio, f"{goal} times, under 1.5 GB", met)


def payments(folder: Path) -> Path:
    """Most payees are near their payer, which makes rings."""
    draw, accounts, transfers = numpy.random.default_rng(1), 500_000, 5_000_000
    number = draw.choice(10**12, accounts, replace=False)
    payer = (accounts * draw.random(transfers) ** 1.5).astype(int)
    near = (payer + draw.integers(-100, 101, transfers)) % accounts
    payee = numpy.where(draw.random(transfers) < 0.6, near, draw.integers(0, accounts, transfers))
    amount = draw.integers(4, 4000, transfers) / 4
    columns = {"payer": number[payer], "payee": number[payee], "amount": amount}
    folder.mkdir()
    pandas.DataFrame(columns).to_csv(folder / "transfers.csv", index_label="id")
    devices = [f"device-{i:x}" for i in draw.integers(0, accounts, 3 * accounts)]
    logins = pandas.DataFrame({"account": number.repeat(3), "device": devices})
    logins.to_csv(folder / "logins.csv", index=False)
    return folder


def run(data: Path, work: Path) -> None:
    heading("build", "mvdb, s", "GB", "DuckDB, s", "times as fast", "target", "")
    compare("DBLP", MODEL, "ground-duckdb.sql", data, work, 1.5)
    model, generated = ROOT / "bench/payments.mv", payments(work / "payments")
    compare("payments", model, "payments-duckdb.sql", generated, work, 1)


def refresh(
    model: Path, flags: list[object], work: Path, changes: dict[str, tuple[list[object], float]]
) -> None:
    """Each change is made to a copy of a fresh build."""
    database, copy, whole = work / "built.db", work / "copy.db", []
    times: dict[str, list[float]] = {title: [] for title in changes}
    for _ in range(ROUNDS):
        whole.append(build(model, database, *flags).seconds)
        for title, (words, _) in changes.items():
            shutil.rmtree(copy, ignore_errors=True)
            output("cp", "-al", database, copy)
            command = partial(output, MVDB, "rebuild", copy, *words, "--log-level=error")
            times[title].append(fastest(command, 1))
    for title, (_, goal) in changes.items():
        share = statistics.median(times[title]) / statistics.median(whole)
        row(title, spread(times[title]), spread(whole), share, goal, verdict(share <= goal))


def run_rebuilds(data: Path, linkage: Path | None, work: Path) -> None:
    heading("rebuild", "s", "a full build, s", "share", "target", "")
    more, changed = work / "more.csv", work / "changed.mv"
    more.write_text("aid,name\n" + "".join(f"{3_000_000 + i},Newcomer {i}\n" for i in range(100)))
    (work / "wrote.csv").write_text("aid,pid\n" + "".join(f"{i},{i}\n" for i in range(1, 101)))
    changed.write_text(MODEL.read_text().replace("count(pid) / 5", "count(pid) / 6"))
    changes: dict[str, tuple[list[object], float]] = {
        "100 more authors": (["--append", f"Author={more}"], 0.25),
        "100 more rows of Wrote": (["--append", f"Wrote={work / 'wrote.csv'}"], 0.25),
        "another weight in V3": (["--model", changed], 0.5),
    }
    refresh(MODEL, ["--data", data], work, changes)
    if not linkage:
        return
    pairs = "".join(f"{9000 + i // 2},{9000 + i},0.5\n" for i in range(10))
    more.write_text("left,right,p\n" + pairs)
    changed.write_text(approximate.MATCH.format(cut_off=0.01) + approximate.ONE_TO_ONE)
    changes = {"10 more pairs, Amazon-Google": (["--append", f"Pair={more}", "--approximate"], 0.2)}
    refresh(changed, ["--data", linkage / "amazon-google", "--approximate"], work, changes)
