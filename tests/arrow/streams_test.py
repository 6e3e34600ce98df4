"""Arrow from and to pyarrow, polars and DuckDB."""

import datetime
import uuid
from decimal import Decimal

import duckdb
import mvdb
import numpy
import polars
import pyarrow as pa
import pytest

DAY = datetime.date(1969, 3, 1)
TIME = datetime.datetime(1969, 3, 1, 9, 30, 1)
LONG = "a text that is too long for a view é"
ID = uuid.UUID(int=2**100 + 255)
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
DECIMALS = [pa.decimal32(9, 3), pa.decimal64(18, 2), pa.decimal128(38, 10), pa.decimal256(60, 1)]
TEXTS = [pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.binary_view()]
CELLS = [
    *[(kind, 127, "int", 127) for kind in INTEGERS],
    ("int8", -3, "decimal(1)", Decimal(-3)),
    ("uint64", 2**64 - 1, "text", str(2**64 - 1)),
    ("float16", numpy.float16(0.7), "float", 0.7),
    ("float32", 0.7, "float", 0.7),
    ("float64", 3.0, "int", 3),
    ("bool", True, "bool", True),
    ("null", None, "date", None),
    *[(kind, Decimal("-0.5"), "decimal(2)", Decimal("-0.50")) for kind in DECIMALS],
    (pa.decimal128(38, 0), Decimal(10**30), "text", str(10**30)),
    (pa.decimal128(5, -2), Decimal(1200), "int", 1200),
    *[(kind, text, "text", text) for kind in TEXTS for text in ("short", LONG)],
    (pa.string(), "1,234.5", "float", 1234.5),
    (pa.uuid(), ID.bytes, "text", str(ID)),
    (pa.dictionary(pa.uint8(), pa.string()), "a", "text", "a"),
    *[(kind, DAY, "date", DAY) for kind in ("date32", "date64")],
    *[(pa.timestamp(unit), TIME, "timestamp", TIME) for unit in ("s", "ms", "us", "ns")],
    (pa.timestamp("ms", "Asia/Tokyo"), TIME, "timestamp", TIME),
    (pa.timestamp("ns"), 1_000_000_001, "text", "1970-01-01 00:00:01.000000001"),
    (pa.time32("s"), datetime.time(9, 30), "text", "09:30:00"),
]


def loaded(folder, table, columns):
    model = f'table T({columns}) from "t".'
    database = mvdb.build(model, folder / "db", tables={"T": table}, progress=False)
    return [answer.values for answer in database.query("SELECT * FROM T ORDER BY 1")]


@pytest.mark.parametrize("kind, cell, declared, want", CELLS)
def test_each_type_arrives_whole_from_a_slice_of_chunks(tmp_path, kind, cell, declared, want):
    chunk = pa.array([None, None, None, cell, None], kind)
    table = pa.table({"row": range(10), "x": pa.chunked_array([chunk, chunk])})[3:9]
    cells = [want, None, None, None, None, want]
    assert loaded(tmp_path, table, f"row: int, x: {declared}") == list(enumerate(cells, 3))


@pytest.mark.parametrize(
    "cells, name",
    [
        (pa.array([[1]]), "list"),
        (pa.array([{"a": 1}]), "struct"),
        (pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8())), "map"),
        (pa.array([1], pa.duration("s")), "duration"),
        (pa.array([b"a"], pa.binary(1)), "fixed-size binary"),
    ],
)
def test_a_type_that_we_lack_matters_only_if_it_is_read(tmp_path, cells, name):
    table = pa.table({"x": cells, "y": [1]})
    assert loaded(tmp_path, table, "y: int") == [(1,)]
    with pytest.raises(mvdb.Error, match=f"'x' has the type {name}"):
        loaded(tmp_path, table, "x: text")


@pytest.mark.parametrize(
    "cells, declared",
    [
        (pa.array([2**63], "uint64"), "int"),
        (pa.array([b"\xff"]), "text"),
        (pa.array([2**31 - 1], "date32"), "date"),
        (pa.array([TIME]), "date"),
        (pa.array([Decimal("0.125")]), "decimal(2)"),
        (pa.array([Decimal(10**50)], pa.decimal256(60, 0)), "float"),
    ],
)
def test_a_cell_is_never_changed_to_fit(tmp_path, cells, declared):
    with pytest.raises(mvdb.Error, match="the frame for T:1:1"):
        loaded(tmp_path, pa.table({"x": cells}), f"x: {declared}")


def test_a_stream_that_fails_stores_nothing(tmp_path):
    def batches():
        yield pa.record_batch({"x": [1]})
        raise ValueError("the source is gone")

    stream = pa.RecordBatchReader.from_batches(pa.schema({"x": "int64"}), batches())
    with pytest.raises(mvdb.Error, match="the source is gone"):
        loaded(tmp_path, stream, "x: int")
    assert not (tmp_path / "db").exists()


def test_polars_and_two_relations_of_one_duckdb_go_in_and_out(tmp_path):
    model = """
        table A(x: int) from "a". table B(x: int, day: date) from "b".
        uncertain C(x: int, name: text) [p = p] from "c".
    """
    frame = polars.DataFrame(
        {"x": [1, 2], "name": ["é", LONG], "p": [0.25, 0.5], "other": [[1], []]}
    )
    tables = {
        "A": duckdb.sql("SELECT range AS x FROM range(3000000)"),
        "B": duckdb.sql("SELECT range AS x, date '2024-03-01' AS day FROM range(3)"),
        "C": frame.with_columns(polars.col("name").cast(polars.Categorical)),
    }
    database = mvdb.build(model, tmp_path / "db", tables=tables, progress=False)
    answers = database.query("SELECT name, day FROM A JOIN B USING (x) JOIN C USING (x)")
    day = datetime.date(2024, 3, 1)
    assert answers.to_polars().rows() == [(LONG, day, 0.5), ("é", day, 0.25)]
    many = database.query("SELECT x, x::text AS t, x * 0.01 AS m, x > 0 AS b FROM A")
    many.to_arrow().validate(full=True)
    sums = duckdb.sql("SELECT count(DISTINCT t), max(m), sum(b::int) FROM many")
    assert sums.fetchall() == [(3000000, Decimal("29999.99"), 2999999)]


def test_a_null_row_has_no_cells(tmp_path):
    rows = pa.StructArray.from_arrays(
        [pa.array([1, 2, 3])], ["x"], mask=pa.array([False, True, False])
    )
    with mvdb.build(
        'table T(x: int) from "t".', tmp_path / "db", tables={"T": pa.chunked_array([rows[1:]])}
    ) as db:
        assert {own.values[0] for own in db.query("SELECT x FROM T")} == {None, 3}


def test_the_number_behind_an_extension_is_not_taken_for_its_value(tmp_path):
    field = pa.field("x", "int64", metadata={"ARROW:extension:name": "months"})
    table = pa.table([[648]], schema=pa.schema([field]))
    with pytest.raises(mvdb.Error, match="has the type 'months'"):
        mvdb.build('table T(x: text) from "t".', tmp_path / "db", tables={"T": table})


def test_two_tables_cannot_share_a_stream(tmp_path):
    rows = pa.table({"x": [1]}).to_reader()
    model = 'table A(x: int) from "a". table B(x: int) from "b".'
    with pytest.raises(mvdb.Error, match="A and B cannot both read one stream"):
        mvdb.build(model, tmp_path / "db", tables={"A": rows, "B": rows})
