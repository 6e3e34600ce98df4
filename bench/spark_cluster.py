"""A standalone Spark cluster on loopback, with two workers of one core each."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyspark
from pyspark.sql import SparkSession


@dataclass
class Cluster:
    spark: Any
    workers: list[subprocess.Popen[bytes]]


def descendants(process: int) -> list[int]:
    found = []
    for children in Path(f"/proc/{process}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            for child in map(int, children.read_text().split()):
                found += [child, *descendants(child)]
    return found


def kill(worker: subprocess.Popen[bytes]) -> None:
    for process in [worker.pid, *descendants(worker.pid)] if worker.poll() is None else []:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)
    worker.wait()


@contextlib.contextmanager
def cluster() -> Iterator[Cluster]:
    """An executor has a heap of 900 MiB, and by default mvdb takes at most as much again."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url = f"spark://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)

        def start(role: str, name: str, *words: str) -> subprocess.Popen[bytes]:
            command = [f"{pyspark.__path__[0]}/bin/spark-class", f"org.apache.spark.deploy.{role}"]
            process = subprocess.Popen(
                [*command, "--host", "127.0.0.1", "--webui-port", "0", *words],
                env=dict(
                    os.environ, SPARK_DAEMON_MEMORY="128m", SPARK_LOCAL_DIRS=f"{folder}/{name}"
                ),
                stderr=stack.enter_context(open(f"{folder}/{name}.log", "w")),
            )
            stack.callback(kill, process)
            return process

        start("master.Master", "master", "--port", str(port))
        limits = "--cores", "1", "--memory", "2g"
        workers = [
            start("worker.Worker", name, *limits, "--work-dir", f"{folder}/work-{name}", url)
            for name in "ab"
        ]
        deadline = time.monotonic() + 120
        while Path(f"{folder}/master.log").read_text().count("Registering worker") < 2:
            if time.monotonic() > deadline:
                raise RuntimeError(Path(f"{folder}/a.log").read_text())
            time.sleep(0.2)
        options = {
            "spark.executor.memory": "900m",
            "spark.executor.cores": 1,
            "spark.executorEnv.PYTHONPATH": os.environ.get("PYTHONPATH", ""),
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": False,
            "spark.ui.showConsoleProgress": False,
            "spark.log.level": "FATAL",
            "spark.sql.shuffle.partitions": 16,
        }
        yield Cluster(
            stack.enter_context(SparkSession.builder.master(url).config(map=options).getOrCreate()),
            workers,
        )
