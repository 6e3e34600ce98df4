"""The built programs, for the tests that drive a terminal, a browser or a shell."""

import contextlib
import os
import socket
import subprocess
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", SOURCE / "build"))
MVDB = BUILD / "mvdb"


def build(folder, model, *flags):
    (folder / "model.mv").write_text(model)
    subprocess.run(
        [MVDB, "build", folder / "model.mv", folder / "db", "--log-level=warn", *flags], check=True
    )
    return folder / "db"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(get, describe=lambda: ""):
    """The first true result of `get`, within a minute or PATIENCE seconds."""
    deadline = time.monotonic() + float(os.environ.get("PATIENCE", 60))
    while not (result := get()):
        if time.monotonic() > deadline:
            raise AssertionError(f"it never happened: {describe()}")
        time.sleep(0.02)
    return result


def await_port(port):
    def is_open():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    eventually(is_open)


@contextlib.contextmanager
def serving(database, *flags, port=None):
    """Gives the server's URL."""
    port = port or free_port()
    command = [MVDB, "serve", database, f"--listen=127.0.0.1:{port}", "--log-level=warn", *flags]
    with subprocess.Popen(command) as server:
        try:
            await_port(port)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()
