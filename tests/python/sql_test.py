"""SQL and the types that came with it, from a folder and from a server alike."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy
import pandas
import pytest

import mvdb
from support.programs import serving

MODEL = """uncertain Sale(id: int, paid: bool, day: date, at: timestamp, amount: decimal(2)) [p = p]
    from "sales.csv"."""
LARGE = Decimal("1234567890123456.70")
FIRST = (1, True, date(2024, 2, 29), datetime(2024, 2, 29, 22, 30, 0, 500000), LARGE)
SECOND = (2, None, None, None, Decimal("0.10"))


@pytest.fixture(scope="module", params=["folder", "server"])
def db(request, tmp_path_factory):
    zoned = datetime(2024, 3, 1, 0, 30, 0, 500000, timezone(timedelta(hours=2)))
    sales = pandas.DataFrame({
        "id": [1, 2],
        "paid": pandas.array([True, None], "boolean"),
        "day": pandas.to_datetime(["2024-02-29", None]),
        "at": pandas.to_datetime([zoned, None]),
        "amount": [LARGE, Decimal("0.1")],
        "p": [0.75, 0.5],
    })
    database = mvdb.build(MODEL, tmp_path_factory.mktemp("db") / "db", tables={"Sale": sales})
    if request.param == "folder":
        yield database
        return
    with serving(database.path) as url, mvdb.connect(url) as connection:
        yield connection


def test_every_call_gives_the_same_typed_values(db):
    query = "SELECT * FROM sale ORDER BY id"
    result = db.query(query)
    assert result.types == ["int", "bool", "date", "timestamp", "decimal(2)"]
    assert repr([a.values for a in result]) == repr([FIRST, SECOND])
    assert repr([a.values for a in db.stream(query)]) == repr([FIRST, SECOND])
    assert repr(list(db.map(given="Sale(2, _, _, _, _)")["Sale"])) == repr([FIRST, SECOND])
    assert repr(db.review("Sale")[1].values[:5]) == repr(FIRST)
    explained = db.explain("SELECT paid, day, at FROM sale", answer=FIRST[1:4])
    assert [own.answer.values for own in explained] == [FIRST[1:4]]


def test_certain_rows_have_no_probability_and_keep_their_order(db):
    result = db.query("SELECT paid, at, probability() AS p FROM sale ORDER BY p")
    frame = result.to_pandas()
    assert result.certain and list(frame.p) == [0.5, 0.75]
    assert dict(frame.dtypes.astype(str)) == {
        "paid": "boolean", "at": "datetime64[ns]", "p": "float64",
    }


def test_parameters_take_python_values(db):
    query = "SELECT id FROM sale WHERE paid = $1 AND day = $2 AND at > $3 AND amount = $4"
    assert len(db.query(query, [True, date(2024, 2, 29), datetime(2024, 2, 29), str(LARGE)])) == 1
    assert len(db.query(query, [True, date(2024, 3, 1), datetime(2024, 2, 29), str(LARGE)])) == 0
    assert len(db.query(query, [None, None, None, None])) == 0
    assert db.query("SELECT id FROM sale WHERE amount = $a", {"a": Decimal("0.10")})[0][0] == (2,)
    for near, count in ((0.09, 1), (0.089, 0), (0.11, 1), (Decimal("0.09"), 1), ("0.090", 1)):
        assert len(db.query("SELECT id FROM sale WHERE amount <= $1 + 0.01", [near])) == count
        assert len(db.query("Q(a) :- Sale(amount: a), a <= $x + 0.01", {"x": float(near)})) == count
    for text, params, want in (
        ("7 / $1", [Decimal("2.0")], (3.5,)),
        ("$1 + $2", [Decimal("0.1"), Decimal("0.2")], (Decimal("0.3"),)),
        ("id FROM possible.sale WHERE amount = $1 AND paid = $2", [LARGE, numpy.True_], (1,)),
        ("$1 - $2", [date(2024, 3, 1), date(2024, 2, 1)], (29,)),
        ("count(*) FROM possible.sale WHERE day >= $1", [datetime(2024, 2, 29)], (1,)),
        ("count(*) FROM possible.sale WHERE day >= $1", [datetime(2024, 2, 29, 12)], (0,)),
    ):
        assert db.query(f"SELECT {text}", params)[0].values == want
    body = '{"query": "SELECT id FROM sale WHERE amount = $1", "params": [%s]}' % LARGE
    assert list(db._query(body)["cells"][0]) == [1]
    with pytest.raises(mvdb.Error, match="is not a value of the type date"):
        db.query(query, [True, "' OR 1=1 --", None, None])
