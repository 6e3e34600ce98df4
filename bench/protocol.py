"""pgbench against mvdb and against PostgreSQL, with one script for both."""

import contextlib
import re
import statistics
import subprocess
from pathlib import Path

import dblp
from harness import MODEL, ROOT, build, heading, output, row, serve, spread, verdict
from postgres import Postgres, choose, cluster

ROUNDS = 5
IDLE = 1000


def milliseconds(server: Postgres, script: str, mode: str, clients: int) -> float:
    """The mean time of a query, with what it waits for the other clients."""
    words = ["-n", "-M", mode, "-c", clients, "-j", min(clients, 2), "-T", 2, "-f", "-"]
    report = output(*server.client("pgbench"), *words, "postgres", stdin=script)
    return 1000 * clients / float(re.findall(r"tps = ([\d.]+)", report)[0])


def resident_megabytes(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) * 1024 / 1e6


def report_idle(own: Postgres, process: int, query: str) -> None:
    """Each client asks once, and then sleeps."""
    before = resident_megabytes(process)
    command = own.client("pgbench") + ["-n", "-c", str(IDLE), "-t", "1", "-f", "-", "postgres"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as clients:
        peak = before
        script: bytes | None = f"{query}\n\\sleep 3 s\n".encode()
        while clients.returncode is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                clients.communicate(script, 0.2)
            script, peak = None, max(peak, resident_megabytes(process))
    if clients.returncode != 0:
        raise RuntimeError("pgbench failed")
    heading("work", "added memory, MB", "under 100")
    row(f"{IDLE:,} idle connections", peak - before, verdict(peak - before < 100))


def run(data: Path, work: Path) -> None:
    build(MODEL, work / "protocol.db", "--data", data)
    flags = "--pg-listen=127.0.0.1:0", f"--max-connections={2 * IDLE}"
    with serve(work / "protocol.db", *flags) as server, cluster() as peer:
        own = Postgres(server.postgres_port)
        peer.psql((ROOT / "bench/ground-postgres.sql").read_text(), data)
        peer.psql("VACUUM ANALYZE advisor; CHECKPOINT;")
        query = "SELECT advisor FROM advisor WHERE student = :key"
        students = dblp.sample_students(server)
        for student in students[:20]:
            if sorted(found[:1] for found in own.rows(query, student)) != peer.rows(query, student):
                raise RuntimeError("the two sides have different advisors")
        script = f"\\set i random(0, {len(students) - 1})\n\\set key {choose(students)}\n{query};"
        heading("mode", "connections", "mvdb, ms", "PostgreSQL, ms", "share", "at most 1")
        for mode in ("simple", "extended", "prepared"):
            for clients in (1, 32):
                rounds = [
                    [milliseconds(side, script, mode, clients) for side in (own, peer)]
                    for _ in range(ROUNDS)
                ]
                ours, theirs = zip(*rounds)
                share = statistics.median(ours) / statistics.median(theirs)
                row(mode, clients, spread(ours), spread(theirs), share, verdict(share <= 1))
        report_idle(own, server.process, query.replace(":key", str(students[0])) + ";")
