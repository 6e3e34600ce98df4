"""Runs clang-tidy on every unit that the build compiles.

A unit that has passed is skipped until one of its sources, a header or the checks change. The
arguments name the headers and the checks.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

STAMPS = Path("build/tidy")
GCC_ONLY = re.compile(r" -fvect-cost-model=\w+")
INCLUDED_SOURCE = re.compile(r'^#include "(.*\.cc)"', re.M)


def digest(paths: list[Path]) -> str:
    return hashlib.sha1(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def sources_of(unit: Path) -> list[Path]:
    return [unit, *map(Path, INCLUDED_SOURCE.findall(unit.read_text()))]


def faults(unit: Path, headers: str) -> str:
    stamp = STAMPS / f"{headers}-{digest(sources_of(unit))}"
    if stamp.exists():
        return ""
    command = ["clang-tidy-19", "-p", str(STAMPS), "--quiet", str(unit)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        return f"{unit}: failed\n{done.stdout}"
    stamp.touch()
    return ""


def main() -> None:
    headers = digest([Path(word) for word in sys.argv[1:]])
    text = GCC_ONLY.sub("", Path("build/compile_commands.json").read_text())
    commands = json.loads(text)
    units = sorted({Path(own["file"]) for own in commands}, key=lambda unit: -len(sources_of(unit)))
    STAMPS.mkdir(exist_ok=True)
    (STAMPS / "compile_commands.json").write_text(text)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        sys.exit("".join(pool.map(lambda unit: faults(unit, headers), units)) or None)


if __name__ == "__main__":
    main()
