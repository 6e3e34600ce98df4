import contextlib
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "support"))
from programs import MVDB, await_port, build, free_port  # noqa: E402

MODEL = """
table Customer(id: int, name: text, joined: date, vip: bool, seen: timestamp, score: float)
  from "customers.csv".
uncertain Sale(id: int, customer: int, day: date, amount: decimal(2)) [p = p] from "sales.csv".
view Twice(a, b) [0.2] :- Sale(a, c, day, _), Sale(b, c, day, _), a < b.
table Note(id: int, body: text).
table Banned(id: int).
view Never(i) [0] :- Banned(i), Note(i, _).
"""
CUSTOMERS = """id,name,joined,vip,seen,score
1,Ana,2023-12-09,true,2024-03-01T09:30:00.25,1e15
2,Bö,1999-02-10,false,1999-12-31T23:59:59,0.00001
3,Cy,,,,
"""
SALES = """id,customer,day,amount,p
10,1,2024-03-01,16.70,0.9
11,1,2024-03-01,16.10,0.6
12,2,2024-04-05,4.25,0.5
"""


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    http_port: int
    folder: Path

    def dsn(self, **more):
        words = {"host": "127.0.0.1", "port": self.port, "user": "ana", "dbname": "shop", **more}
        return " ".join(f"{name}='{value}'" for name, value in words.items())

    def connect(self, autocommit=True, **more):
        return psycopg.connect(self.dsn(**more), autocommit=autocommit)

    def psql(self, *commands, stdin="", **more):
        words = [word for command in commands for word in ("-c", command)]
        return subprocess.run(
            ["psql", "-XAt", self.dsn(**more), *words],
            input=stdin,
            text=True,
            capture_output=True,
            cwd=self.folder,
        )


@pytest.fixture
def serve(tmp_path):
    """Starts a server with these flags, and checks at the end that it stops in good order."""
    (tmp_path / "customers.csv").write_text(CUSTOMERS)
    (tmp_path / "sales.csv").write_text(SALES)
    with contextlib.ExitStack() as servers:

        def start(*flags, model=MODEL):
            port, http_port = free_port(), free_port()
            command = [MVDB, "serve", build(tmp_path, model), "--log-level=warn", *flags]
            command += [f"--listen=127.0.0.1:{http_port}", f"--pg-listen=127.0.0.1:{port}"]
            process = subprocess.Popen([*command, "--drain-timeout-ms=1000"])
            servers.callback(stop, process)
            await_port(port)
            return Server(process, port, http_port, tmp_path)

        def stop(process):
            process.terminate()
            assert process.wait(60) == 0

        yield start


@pytest.fixture
def server(serve):
    return serve("--writable")


@pytest.fixture
def client(server):
    with server.connect() as connection:
        yield connection
