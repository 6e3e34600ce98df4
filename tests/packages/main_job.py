"""What a user does first, with whichever mvdb is installed beside this Python."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mvdb

MODEL = """
    table Pair(a: int, b: int, odds: float) from "pairs.parquet".
    clustering Match(a, b) [odds] :- Pair(a, b, odds).
    table Verdict(a: int, b: int).
    observe not Match(a, b) :- Verdict(a, b).
"""
SQL = "SELECT a, b FROM Match WHERE a = 1 AND b = 2"


def run(*words):
    command = Path(sys.executable).with_name("mvdb")
    return subprocess.run([command, *words], capture_output=True)


os.chdir(tempfile.mkdtemp())
pairs = {"a": [1, 1, 2], "b": [2, 3, 3], "odds": [3, 1, 1]}
with mvdb.build(MODEL, "db", tables={"Pair": pairs}, progress=False) as database:
    assert abs(database.query(SQL)[0].probability - 6 / 9) < 1e-12
    if "--parquet" in sys.argv:
        database.query("SELECT * FROM Pair").to_parquet("pairs.parquet")
assert run("change", "db", "INSERT INTO Verdict VALUES (1, 3)").returncode == 0
assert abs(float(run("query", "db", SQL).stdout.split(b",")[-1]) - 3 / 5) < 1e-12

Path("server.mv").write_text('table T(x: int) from postgres "SELECT 1 AS x".')
assert b"connect" in run("build", "server.mv", "other", "--postgres", "host=/nowhere").stderr

Path("m.mv").write_text(MODEL)
done = run("run", "m.mv", SQL, "--format=parquet")
if "--parquet" in sys.argv:
    Path("pairs.parquet").write_bytes(done.stdout)
    answers = mvdb.build(
        'table A(probability: float) from "pairs.parquet".', "again", progress=False
    )
    assert abs(answers.query("SELECT * FROM A")[0].values[0] - 6 / 9) < 1e-12
else:
    assert b"Parquet" in done.stderr or b"pairs.parquet" in done.stderr
print(f"mvdb works in Python {sys.version.split()[0]}, from {Path(mvdb.__file__).parent}")
