"""Runs mvdb and measures it."""

import contextlib
import http.client
import json
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MVDB = ROOT / "build/mvdb"
MODEL = ROOT / "examples/dblp/dblp.mv"


@dataclass
class Cost:
    seconds: float
    gigabytes: float
    status: int


def output(*command: object, stdin: str = "") -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, input=stdin, text=True, check=True, stdout=subprocess.PIPE).stdout


def program(name: str, *arguments: object, stdin: str = "") -> list[list[float]]:
    """The rows of numbers that one of the benchmark's own programs prints."""
    text = output(ROOT / f"build/bench/bench_{name}", *arguments, stdin=stdin)
    return [[float(word) for word in line.split()] for line in text.splitlines()]


def fastest(work: Callable[[], object], runs: int) -> float:
    """The least time of `work` in seconds."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def median(work: Callable[[], object], runs: int = 3) -> float:
    """The median time of `work` in seconds."""
    return statistics.median(fastest(work, 1) for _ in range(runs))


def build(model: Path, database: Path, *flags: object, runs: int = 1) -> Cost:
    """The fastest of some builds into an empty folder."""
    costs = []
    for _ in range(runs):
        shutil.rmtree(database, ignore_errors=True)
        command = ["/usr/bin/time", "-f", "%M", MVDB, "build", model, database, *flags]
        start = time.perf_counter()
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
        if done.returncode not in (0, 3):
            raise RuntimeError(done.stderr)
        peak = int(done.stderr.split()[-1]) * 1024 / 1e9
        costs.append(Cost(time.perf_counter() - start, peak, done.returncode))
    return min(costs, key=lambda cost: cost.seconds)


def megabytes(*paths: Path) -> float:
    return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6


def body(query: str, key: object = None) -> str:
    return json.dumps({"query": query, "params": {} if key is None else {"key": key}})


@dataclass
class Server:
    port: int
    process: int = 0
    postgres_port: int = 0

    def post(self, text: str, accept: str = "application/json") -> bytes:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("POST", "/v1/query", text, {"Accept": accept})
            reply = connection.getresponse()
            data = reply.read()
        if reply.status != 200:
            raise RuntimeError(data)
        return data

    def rows(self, query: str, key: object = None) -> list[tuple[str, ...]]:
        answers = json.loads(self.post(body(query, key)))["answers"]
        return sorted(tuple(str(value) for value in answer["values"]) for answer in answers)

    def latency(self, query: str, keys: Sequence[object]) -> tuple[float, float]:
        """The mean and the 99th percentile in ms, after a warm-up."""
        bodies = "\n".join(body(query, key) for key in keys)
        program("http_latency", self.port, 1, stdin=bodies)
        mean, p99 = program("http_latency", self.port, 2, stdin=bodies)[0]
        return mean, p99


@contextlib.contextmanager
def serve(database: Path, *flags: str, binary: Path = MVDB) -> Iterator[Server]:
    command = [binary, "serve", database, "--listen=127.0.0.1:0", "--log-requests=false", *flags]
    with tempfile.NamedTemporaryFile() as log:
        with subprocess.Popen([str(word) for word in command], stderr=log) as process:
            try:
                while not (found := re.search(r"//127.0.0.1:(\d+)\n", Path(log.name).read_text())):
                    if process.poll() is not None:
                        raise RuntimeError(Path(log.name).read_text())
                    time.sleep(0.01)
                postgres = re.search(r"protocol on 127.0.0.1:(\d+)", found.string)
                yield Server(int(found[1]), process.pid, int(postgres[1]) if postgres else 0)
            finally:
                process.terminate()


def heading(*columns: str) -> None:
    print()
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def spread(times: Sequence[float]) -> str:
    return f"{statistics.median(times):.3g} ({min(times):.3g} to {max(times):.3g})"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def verdict_on_rounds(own: Sequence[float], peer: Sequence[float], goal: float) -> str:
    """`goal` is the most that own may be as a share of peer. Where that is 1, ranges may tie."""
    if goal == 1 and min(own) <= max(peer) and min(peer) <= max(own):
        return "a tie"
    return verdict(statistics.median(own) <= goal * statistics.median(peer))


def plot(
    path: Path,
    axes: tuple[str, str],
    series: dict[str, list[tuple[float, float]]],
    style: str = "linespoints",
) -> None:
    """Draws lines on logarithmic axes, or bars on plain ones."""
    scales = "set logscale xy" if style == "linespoints" else "set yrange [0:]; set offsets 1, 1"
    curves = ", ".join(f"'-' with {style} title '{name}'" for name in series)
    data = "".join("".join(f"{x} {y}\n" for x, y in points) + "e\n" for points in series.values())
    output(
        "gnuplot",
        stdin=f"""set terminal svg size 560,320 background 'white'
        set output '{path}'; set xlabel '{axes[0]}'; set ylabel '{axes[1]}'; set key above
        {scales}; plot {curves}\n{data}""",
    )
