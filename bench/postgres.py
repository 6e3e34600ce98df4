"""A temporary PostgreSQL cluster on loopback, set up to be as fast as it can."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import output

BIN = Path("/usr/lib/postgresql/15/bin")
OPTIONS = (
    "-c listen_addresses=127.0.0.1 -c unix_socket_directories= -c shared_buffers=4GB "
    "-c max_wal_size=8GB -c jit=off -c random_page_cost=1.1 -c autovacuum=off"
)


def choose(keys: Sequence[int], first: int = 0) -> str:
    """A pgbench expression for keys[:i], since pgbench has no lists."""
    if len(keys) == 1:
        return str(keys[0])
    half = len(keys) // 2
    return (
        f"case when :i < {first + half} then {choose(keys[:half], first)} "
        f"else {choose(keys[half:], first + half)} end"
    )


def literal(key: object) -> str:
    return "'" + str(key).replace("'", "''") + "'"


@dataclass
class Postgres:
    port: int

    def client(self, name: str) -> list[str]:
        return [str(BIN / name), "-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres"]

    def psql(self, script: str, folder: Path | None = None) -> bytes:
        command = self.client("psql") + ["-XqAt", "-F", "\t", "-v", "ON_ERROR_STOP=1"]
        return subprocess.run(
            command, input=script.encode(), cwd=folder, check=True, stdout=subprocess.PIPE
        ).stdout

    def rows(self, sql: str, key: object = None) -> list[tuple[str, ...]]:
        lines = self.psql(sql.replace(":key", literal(key))).decode().splitlines()
        return sorted({tuple(line.split("\t")) for line in lines})

    def latency(self, sql: str, keys: Sequence[object]) -> float:
        """pgbench's mean in ms for prepared statements, the better of two runs."""
        numbers = [key for key in keys if isinstance(key, int)]
        if numbers:
            script = f"\\set i random(0, {len(keys) - 1})\n\\set key {choose(numbers)}\n{sql};"
        else:
            script = "\n".join(sql.replace(":key", literal(key)) + ";" for key in keys)
        command = self.client("pgbench") + [
            "-n",
            "-M",
            "prepared",
            "-T",
            "2",
            "-f",
            "-",
            "postgres",
        ]
        rates = [
            float(re.findall(r"tps = ([\d.]+)", output(*command, stdin=script))[0])
            for _ in range(2)
        ]
        return 1000 / max(rates) / (1 if numbers else len(keys))


@contextlib.contextmanager
def cluster(is_durable: bool = False) -> Iterator[Postgres]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        as_owner = ["runuser", "-u", "postgres", "--"] if os.geteuid() == 0 else []
        if as_owner:
            shutil.chown(folder, "postgres")

        def control(name: str, *words: str) -> None:
            subprocess.run(
                [*as_owner, str(BIN / name), "-D", f"{folder}/data", *words],
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        control("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
        options = f"-p {port} {OPTIONS} -c fsync={'on' if is_durable else 'off'}"
        control("pg_ctl", "start", "-l", f"{folder}/log", "-o", options)
        try:
            yield Postgres(port)
        finally:
            control("pg_ctl", "stop", "-m", "immediate")
