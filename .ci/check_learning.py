"""Fits and scores the linkage sets, and compares with the table in their README."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

MVDB, SHARED = sys.argv[1], Path(sys.argv[2])
ROW = re.compile(r"^\| ([a-z-]+) \|((?: -?[\d.]+ \|){6})$", re.M)
# Its optimum is flat, so its values are not compared.
FLAT = "abt-buy"


def run(*words: object) -> Any:
    command = [MVDB, *map(str, words), "--format=json", "--log-level=error"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def figures(name: str, fitted: Path) -> dict[str, float]:
    folder = SHARED / "linkage"
    model, data = folder / "matching.mv", f"--data={folder / name}"
    fit = run("learn", model, folder / "train.mv", data, "--l2=0", "--out", fitted)
    before, after = (run("score", own, folder / "test.mv", data) for own in (model, fitted))
    return {
        "bias": fit["params"]["bias"]["value"],
        "slope": fit["params"]["slope"]["value"],
        "log likelihood": fit["log_likelihood"],
        "F1 of the scores": before["without_views"]["f1"],
        "F1 unfitted": before["f1"],
        "F1 fitted": after["f1"],
    }


def main() -> None:
    rows = ROW.findall((SHARED / "README.md").read_text())
    faults = [] if rows else ["the README has no table of fits"]
    for name, cells in rows:
        with tempfile.TemporaryDirectory() as work:
            found = figures(name, Path(work, "fitted.mv"))
        for (figure, got), want in zip(found.items(), cells.replace("|", " ").split()):
            if abs(got - float(want)) > 1e-3 and not (name == FLAT and figure in ("bias", "slope")):
                faults.append(f"{name}: {figure} is {got}, not {want}")
    if faults:
        sys.exit("\n".join(faults))
    print(f"learning: {len(rows)} sets agree")


if __name__ == "__main__":
    main()
