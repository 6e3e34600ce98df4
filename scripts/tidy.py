"""Runs clang-tidy on the C++ files that are named, several to a process.

Most of its time goes to the libraries' headers, which a batch reads once. Files whose private names
clash go into different batches, and a batch that fails all the same is tried again in halves. A
batch that has passed is skipped until one of its files, a header or the checks change.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

MOST_FILES = 12
STAMPS = Path("build/tidy")
# What a line that is not indented declares.
DECLARED = re.compile(
    r"^(?:(?:struct|class|enum class|using) (\w+)\b(?!:)|\w[^\n(={]*?[ *&](\w+)(?:\(|\{| =|;))",
    re.M,
)
# The check for unused aliases sees only a batch's first file.
ALIAS = re.compile(r"^\s*namespace \w+ =", re.M)


def digest(paths: list[Path]) -> str:
    return hashlib.sha1(b"".join(path.read_bytes() for path in paths)).hexdigest()


def batches(sources: list[Path]) -> list[list[Path]]:
    commands = json.loads(Path("build/compile_commands.json").read_text())
    flags = {Path(own["file"]): own["command"].partition(" -o ")[0] for own in commands}
    found: list[tuple[str | None, set[str], list[Path]]] = []
    leaders = [source for source in sources if ALIAS.search(source.read_text())]
    for source in leaders + [source for source in sources if source not in leaders]:
        names = {one or other for one, other in DECLARED.findall(source.read_text())} - {"mvdb"}
        own = flags.get(source.resolve())
        for theirs, taken, batch in found:
            fits = own and own == theirs and len(batch) < MOST_FILES and not names & taken
            if fits and source not in leaders:
                taken |= names
                batch.append(source)
                break
        else:
            found.append((own, names, [source]))
    return sorted((batch for _, _, batch in found), key=len, reverse=True)


def faults(batch: list[Path], headers: str) -> str:
    stamp = STAMPS / f"{headers[:16]}-{digest(batch)[:16]}"
    if stamp.exists():
        return ""
    others = [f"--extra-arg=--include={source.resolve()}" for source in batch[1:]]
    command = ["clang-tidy-19", "-p", "build", "--quiet", str(batch[0]), *others]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    report = "" if done.returncode == 0 else f"{batch[0]}: failed\n{done.stdout}"
    if report and len(batch) > 1:
        half = len(batch) // 2
        report = faults(batch[:half], headers) + faults(batch[half:], headers)
    if not report:
        stamp.touch()
    return report


def main() -> None:
    paths = [Path(word) for word in sys.argv[1:]]
    headers = digest([path for path in paths if path.suffix != ".cc"])
    STAMPS.mkdir(exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        sources = [path for path in paths if path.suffix == ".cc"]
        report = "".join(pool.map(lambda batch: faults(batch, headers), batches(sources)))
    sys.exit(report or None)


if __name__ == "__main__":
    main()
