"""Builds and queries of every kind that inference meets, for comparing two binaries."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import cliffs
import rules
import shapes
import trees
from harness import MVDB, output


@dataclass
class Workload:
    name: str
    model: Path
    queries: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    data: Path | None = None


def written(work: Path, name: str, model: str, *queries: str, flag: str = "") -> Workload:
    folder = work / "".join(c if c.isalnum() else "-" for c in name)
    folder.mkdir(exist_ok=True)
    (folder / "model.mv").write_text(model)
    return Workload(name, folder / "model.mv", list(queries), flag.split())


def on_graph(work: Path, name: str, edges: trees.Edges, *queries: str, flag: str = "") -> Workload:
    size = max(max(edge) for edge in edges)
    workload = written(work, name, trees.GRAPH.format(n=size), *queries, flag=flag)
    lines = "".join(f"{a},{b}\n" for a, b in edges)
    (workload.model.parent / "edges.csv").write_text("a,b\n" + lines)
    return workload


def generated(work: Path) -> Iterator[Workload]:
    for name, (size, _, model, bodies) in shapes.SHAPES.items():
        yield written(work, name, model.format(n=size), *(f"Q() :- {body}." for body in bodies))
    for name, make, size in trees.TREES:
        counting = "Q() :- R(a), R(b), a < b, b < 200."
        yield on_graph(work, name, make(size // 3), counting, "Q(x) :- R(x). given R(7).")
        yield on_graph(work, f"{name} as an OBDD", make(2000), flag="--partition-form=obdd")
    for side in (16, 24, 60):
        yield written(work, f"a grid of side {side}", shapes.grid(side, side))
    yield written(work, "a grid as an OBDD", shapes.grid(12, 30), flag="--partition-form=obdd")
    yield written(work, "all pairs of 300", trees.DENSE.format(n=300))
    for side in (12, 40):
        yield written(work, f"matchings of {side}", trees.MATCHING.replace("40", str(side)))
    for cliff in cliffs.CLIFFS:
        model, query = cliff.hard
        flags = "--approximate --sampling-time-ms=0"
        yield written(work, cliff.name, model.format(n=3 * cliff.size), query, flag=flags)
    yield written(work, "far apart", shapes.CHAIN.format(n=20_000), "Q(x) :- R(x), R(1).")
    queries = [query.format(n=50_000) for query in rules.CHAIN_QUERIES.values()]
    yield written(work, "a recursive chain", rules.CHAIN.format(n=50_000), *queries)
    counts = "Q(count(x)) :- R(x).", "H(count(x)) :- R(x), x <= 300. Q(n) :- H(n)."
    yield written(work, "counts", "uncertain R(x) [1] :- 1 <= x <= 10000.", *counts)
    choice = "choice C(| x) [x] :- 1 <= x <= 10000."
    yield written(work, "a large choice", choice, "Q(max(x)) :- C(x).")
    for side in (8, 14, 40):
        square = f"""uncertain R(x) [0.1] :- 1 <= x <= {side}.
            uncertain T(y) [0.1] :- possible R(y).
            uncertain S(x, y) [0.1] :- possible R(x), possible R(y)."""
        yield written(work, f"a hard square of {side}", square, "Q() :- R(x), S(x, y), T(y).")


def of_cases(path: Path, work: Path) -> Iterator[Workload]:
    """One for each model of a case file."""
    for case in ("\n" + path.read_text()).split("\n== ")[1:]:
        title, *sections = case.split("\n-- ")
        flags: list[str] = []
        files: dict[str, str] = {}
        found: list[Workload] = []
        for section in sections:
            heading, _, text = section.partition("\n")
            kind, *arguments = heading.split()
            name = f"{path.stem}: {title.splitlines()[0]}" + "'" * len(found)
            if kind == "flags":
                flags = arguments
            elif kind == "file":
                files[arguments[0]] = text + "\n"
            elif kind == "use":
                found.append(Workload(name, path.parent / arguments[0], flags=flags))
            elif kind == "model":
                found.append(written(work, name, text, flag=" ".join(flags)))
                found[-1].data = path.parent / arguments[0] if arguments else None
                for file, content in files.items():
                    (found[-1].model.parent / file).write_text(content)
            elif kind == "query":
                found[-1].queries.append(text)
        yield from found


def of_networks(folder: Path, work: Path, binary: Path = MVDB) -> Iterator[Workload]:
    for file in sorted([*folder.glob("**/*.bif.gz"), *folder.glob("**/*.uai")]):
        name = file.name.split(".")[0]
        source = ["uai", file, f"{file}.evid"] if file.suffix == ".uai" else ["bif", file]
        if not (work / name).exists():
            output(binary, "import", *source, "--out", work / name, "--log-level=error")
        yield Workload(name, work / name / "model.mv", ["Q(v, s) :- Value(v, s)"])
