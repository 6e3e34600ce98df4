"""How long a fit takes, and what it gains."""

import csv
import json
import re
from functools import partial
from pathlib import Path

from harness import MODEL, MVDB, ROOT, build, heading, median, output, row, verdict

QUIET = "--log-level=error"


def run_linkage(folder: Path, work: Path) -> None:
    model, fitted = folder / "matching.mv", work / "fitted.mv"
    heading("set", "fit, s", "F1: the scores", "unfitted", "fitted", "under 2 s")
    for name in ("abt-buy", "amazon-google", "walmart-amazon"):
        flags = ("--data", folder / name, "--format=json", QUIET)
        learn = ("learn", model, folder / "train.mv", "--l2=0", "--out", fitted)
        took = median(partial(output, MVDB, *learn, *flags))
        before, after = (
            json.loads(output(MVDB, "score", own, folder / "test.mv", *flags))
            for own in (model, fitted)
        )
        scores = before["without_views"]["f1"], before["f1"], after["f1"]
        row(name, took, *scores, verdict(took < 2))


def share_first(database: Path, data: Path) -> tuple[float, int]:
    """Of the held-out students with a candidate, the share whose likeliest advisor is a right one.

    A tie counts as the share of right ones in it.
    """
    with (data / "advisors.csv").open() as file:
        known = {(pair["student"], pair["advisor"]) for pair in csv.DictReader(file)}
    held_out = {student for student, _ in known if int(student) % 2 == 1}
    candidates: dict[str, dict[str, float]] = {}
    for line in output(MVDB, "query", database, "Q(s, a) :- Advisor(s, a)").splitlines()[1:]:
        student, advisor, probability = line.split(",")
        if student in held_out:
            candidates.setdefault(student, {})[advisor] = float(probability)
    right = 0.0
    for student, own in candidates.items():
        first = [advisor for advisor, p in own.items() if p >= max(own.values()) * (1 - 1e-12)]
        right += sum((student, advisor) in known for advisor in first) / len(first)
    return right / len(candidates), len(candidates)


def run_dblp(data: Path, work: Path) -> None:
    example, fitted, database = ROOT / "examples/dblp", work / "fitted.mv", work / "learned.db"
    start = work / "unfitted.mv"
    text = (example / "advisors.mv").read_text()
    start.write_text(re.sub(r"(?m)^(param \w+) .*", r"\1 = 0.", text))
    learn = ("learn", start, example / "labels.mv", "--out", fitted)
    took = median(partial(output, MVDB, *learn, "--data", data, "--drop-conflicts", QUIET))
    built = median(partial(build, fitted, database, "--data", data))
    heading("DBLP", "figure", "target", "")
    row("the fit", f"{took:.1f} s", f"3 builds of {built:.1f} s", verdict(took <= 3 * built))
    share, students = share_first(database, data)
    row(f"right first, of {students}", f"{share:.1%}", "82%", verdict(share >= 0.82))
    build(MODEL, database, "--data", data)
    row("with the paper's weights", f"{share_first(database, data)[0]:.1%}", "", "")
