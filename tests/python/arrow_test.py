"""Arrow between mvdb and itself, which needs no other package."""

import datetime
from decimal import Decimal

import mvdb
import pytest

COLUMNS = "i: int, f: float, t: text, b: bool, d: date, s: timestamp, m: decimal(2)"
ROWS = [
    (
        -1,
        0.1,
        "é" * 20,
        True,
        datetime.date(1, 1, 1),
        datetime.datetime(1969, 1, 1, 0, 0, 1, 5000),
        Decimal("-0.05"),
    ),
    (2, None, None, None, None, None, None),
    (
        3,
        -2.5,
        "a",
        False,
        datetime.date(9999, 12, 31),
        datetime.datetime(2024, 3, 1),
        Decimal("16.70"),
    ),
]


def loaded(folder, table, columns=COLUMNS):
    return mvdb.build(
        f'table T({columns}) from "t".', folder / "db", tables={"T": table}, progress=False
    )


@pytest.mark.parametrize("copies", [0, 1, 30_000])
def test_every_type_goes_out_and_in_again(tmp_path, copies):
    first = loaded(tmp_path / "a", dict(zip("iftbdsm", zip(*ROWS))))
    result = first.query("SELECT n, T.* FROM T, generate_series(1, $1) n ORDER BY n, i", [copies])
    again = loaded(tmp_path / "b", result, "n: int, " + COLUMNS).query(
        "SELECT * FROM T ORDER BY n, i"
    )
    assert [answer.values for answer in again] == [
        (n + 1, *row) for n in range(copies) for row in ROWS
    ]
    if copies:
        assert (again[-1].values, again[1:3]) == ((copies, *ROWS[2]), list(result)[1:3])


def test_answers_and_worlds_load_as_tables(tmp_path):
    first = mvdb.build("uncertain R(x) [x / 10.5] :- 1 <= x <= 50.", tmp_path / "a", progress=False)
    model = 'uncertain S(x: int) [p = probability] from "s". table Best(x: int) from "best".'
    tables = {"S": first.query("Q(x) :- R(x)"), "Best": first.map()}
    with mvdb.build(model, tmp_path / "b", tables=tables, progress=False, writable=True) as second:
        assert second.query("Q() :- S(21)")[0].probability == pytest.approx(2 / 3)
        assert second.delete("Best", first.query("SELECT 11 AS x")).deleted == 1
        assert second.query("SELECT min(x), count(*) FROM Best")[0].values == (12, 39)


def test_a_cell_that_does_not_fit_is_named_by_its_row(tmp_path):
    source = mvdb.build("N(x) :- 1 <= x <= 70000.", tmp_path / "a", progress=False)
    cells = source.query("SELECT CASE WHEN x = 66000 THEN 0.5 ELSE x END AS i FROM N ORDER BY x")
    with pytest.raises(mvdb.Error, match="0.5") as raised:
        loaded(tmp_path, cells, "i: int")
    assert raised.value.line == 66000
