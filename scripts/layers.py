"""Checks that includes follow the layers of docs/architecture.md, and form no cycle of folders.

It also checks that no two headers define one type, which the linker would merge in silence.
The arguments name the sources. The files that lie directly in a folder count as one subfolder.
"""

import graphlib
import re
import sys
from collections import defaultdict
from pathlib import Path

# From the bottom up. Two folders on one row may not include each other.
ROWS = "mvdb, base, config, storage, query index, engine, net import, cli python parquet".split(",")
ROW_OF = {folder: number for number, row in enumerate(ROWS) for folder in row.split()}
INCLUDE = re.compile(r'^#include "(.*/.*)"', re.M)
TYPE = re.compile(
    r"^(?:namespace ([\w:]+)|(?:struct|class|enum class) (?:MVDB_EXPORT )?(\w+)[^;{]*) \{", re.M
)


def where_they_part(source: Path, header: Path) -> tuple[str, str]:
    """The two subfolders of the deepest folder that holds both files."""
    one, other = (*source.parent.parts, "*"), (*header.parent.parts, "*")
    depth = next((i for i, (a, b) in enumerate(zip(one, other)) if a != b), len(one)) + 1
    return "/".join(one[:depth]), "/".join(other[:depth])


def faults(sources: list[Path]) -> list[str]:
    found = []
    needs: dict[str, dict[str, str]] = defaultdict(dict)
    for source in sources:
        if source.parts[0] not in ROW_OF:
            continue
        for header in INCLUDE.findall(source.read_text()):
            user, used = where_they_part(source, Path(header))
            if user in ROW_OF and ROW_OF.get(used, -1) >= ROW_OF[user]:
                found.append(f"{source} includes {header}, which is not in a lower layer")
            elif user != used:
                needs[user][used] = f"{source} includes {header}"
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        steps = [needs[user][used] for user, used in zip(cycle, cycle[1:])]
        found.append("\n  ".join(["these folders include each other:", *steps]))
    return found


def doubled_types(sources: list[Path]) -> list[str]:
    homes: dict[str, list[str]] = defaultdict(list)
    for header in (source for source in sources if source.suffix == ".h"):
        namespace = ""
        for opened, name in TYPE.findall(header.read_text()):
            namespace = opened or namespace
            homes[f"{namespace}::{name}"] += [str(header)] if name else []
    return [f"{' and '.join(own)} define {name}" for name, own in homes.items() if len(own) > 1]


if __name__ == "__main__":
    paths = [Path(word) for word in sys.argv[1:]]
    sys.exit("\n".join(faults(paths) + doubled_types(paths)) or None)
