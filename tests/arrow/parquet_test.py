"""Parquet files of other writers, read by the command and by Python."""

import datetime
import subprocess
from decimal import Decimal

import duckdb
import mvdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from programs import MVDB
from pyspark.sql import SparkSession

TABLE = pa.table(
    {
        "tags": [[{"a": 1, "b": 2}], None, []],
        "ID": pa.array([1, 2, 3], "int32"),
        "Full name": ["é", None, "a/b=c"],
        "day": [datetime.date(2024, 3, 1), None, datetime.date(1969, 1, 1)],
        "seen": [datetime.datetime(2400, 3, 1, 9, 30, 0, 5), None, None],
        "amount": pa.array([Decimal("16.70"), None, Decimal("-0.05")], pa.decimal128(10, 2)),
        "p": pa.array([0.7, 0.5, 0.25], "float32"),
    }
)
COLUMNS = "id: int, full_name: text, day: date, seen: timestamp, amount: decimal(2)"
ROWS = [(*list(row.values())[1:-1], p) for row, p in zip(TABLE.to_pylist(), (0.7, 0.5, 0.25))]


def run(folder, *words):
    return subprocess.run([MVDB, *words, "--log-level=warn"], cwd=folder, capture_output=True)


def rows_of(data):
    return [tuple(row.values()) for row in pq.read_table(pa.BufferReader(data)).to_pylist()]


def check(folder, source):
    (folder / "m.mv").write_text(f'uncertain T({COLUMNS}) [p = p] from "{source}".')
    done = run(folder, "run", "m.mv", "SELECT * FROM T", "--format=parquet")
    assert (done.stderr, rows_of(done.stdout)) == (b"", ROWS)
    result = mvdb.build(folder / "m.mv", folder / "db", progress=False).query("SELECT * FROM T")
    result.to_parquet(folder / "out")
    assert rows_of((folder / "out").read_bytes()) == ROWS


@pytest.mark.parametrize("codec", ["none", "snappy", "gzip", "zstd", "lz4", "brotli"])
def test_pyarrow(tmp_path, codec):
    pq.write_table(TABLE, tmp_path / "t.data", compression=codec, row_group_size=2)
    check(tmp_path, "t.data")


def test_duckdb_and_polars(tmp_path):
    duckdb.from_arrow(TABLE[:2]).write_parquet(str(tmp_path / "part-1.parquet"))
    polars.from_arrow(TABLE[2:]).write_parquet(tmp_path / "part-2.parquet")
    check(tmp_path, "part-*.parquet")


def test_sparks_folders(tmp_path):
    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", False)
    builder = builder.config("spark.driver.host", "127.0.0.1")
    with builder.config("spark.sql.session.timeZone", "UTC").getOrCreate() as spark:
        frame = spark.createDataFrame(TABLE)
        frame.repartition(5).write.parquet(str(tmp_path / "plain"))
        frame.write.partitionBy("day", "Full name").parquet(str(tmp_path / "cut"))
    for source in ("plain", "plain/*", "cut", "cut/*"):
        check(tmp_path, source)


def test_a_column_that_the_model_does_not_read_is_not_read(tmp_path):
    pq.write_table(TABLE, tmp_path / "t.parquet", write_page_checksum=True)
    chunk = pq.read_metadata(tmp_path / "t.parquet").row_group(0).column(0)
    data = bytearray((tmp_path / "t.parquet").read_bytes())
    end = 4 + chunk.total_compressed_size
    data[4:end] = bytes(chunk.total_compressed_size)
    (tmp_path / "t.parquet").write_bytes(data)
    check(tmp_path, "t.parquet")


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "delta"])
def test_a_damaged_source_is_named(tmp_path, damage):
    (tmp_path / "t").mkdir()
    file = tmp_path / "t/a.parquet"
    pq.write_table(pa.table({"x": range(1000)}), file, compression="none", write_page_checksum=True)
    data = file.read_bytes()
    file.write_bytes(
        {"cut": data[:-20], "flipped": data[:500] + b"\xff" + data[501:], "empty": b""}.get(
            damage, data
        )
    )
    if damage == "delta":
        (tmp_path / "t/_delta_log").mkdir()
    (tmp_path / "m.mv").write_text('table T(x: int) from "t".')
    done = run(tmp_path, "build", "m.mv", "db")
    assert done.returncode == 2 and done.stderr.startswith(
        (b"error: t/a.parquet: ", b"error: t: this table")
    )
    with pytest.raises(mvdb.Error, match="/t(/a.parquet)?: "):
        mvdb.build(tmp_path / "m.mv", tmp_path / "db", progress=False)


def test_init_changes_and_worlds(tmp_path):
    pq.write_table(TABLE, tmp_path / "t.parquet")
    pq.write_table(TABLE.select(["ID"])[:1], tmp_path / "gone.parquet")
    model = run(tmp_path, "init", "t.parquet").stdout
    assert f"uncertain T({COLUMNS}) [p = p]".encode() in b" ".join(model.split())
    (tmp_path / "m.mv").write_bytes(model)
    assert run(tmp_path, "build", "m.mv", "db").returncode == 0
    assert run(tmp_path, "map", "db", "--format=parquet", "--out=world").returncode == 0
    assert rows_of((tmp_path / "world/T.parquet").read_bytes())[0] == ROWS[0][:-1]
    assert run(tmp_path, "change", "db", "--delete", "T=gone.parquet").returncode == 0
    assert (
        rows_of(run(tmp_path, "query", "db", "SELECT * FROM T", "--format=parquet").stdout)
        == ROWS[1:]
    )


def test_a_glob_heeds_markers_and_logs_at_any_depth(tmp_path):
    for number, folder in enumerate(["t/k=1", "t/_temporary"]):
        (tmp_path / folder).mkdir(parents=True)
        pq.write_table(pa.table({"x": [number]}), tmp_path / folder / "a.parquet")

    def read(source):
        (tmp_path / "m.mv").write_text(f'table T(x: int) from "{source}".')
        return run(tmp_path, "run", "m.mv", "SELECT x FROM T")

    assert read("t/*/*.parquet").stdout.split() == [b"x", b"0"]
    (tmp_path / "t/_delta_log").mkdir()
    for source in ("t/*/*.parquet", "t/k=1"):
        assert b"a log of its own" in read(source).stderr
    assert read("t/k=1/a.parquet").stdout.split() == [b"x", b"0"]
