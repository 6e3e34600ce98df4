"""Building and learning from DataFrames."""

import decimal
import math
import os
import signal
import subprocess
import sys
import threading

import numpy
import pandas
import pytest

import mvdb

NA = pandas.NA
TIMES = ["1970-01-01", "1970-01-02 00:00:00.500", "1970-01-01 01:00:00"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(cells, kind):
    frame = pandas.DataFrame({"x": cells}).reset_index(drop=True).rename_axis("i")
    db = mvdb.build(f'table T(i: int, x: {kind}) from "t.csv".', "db", tables={"T": frame})
    return db.query("Q(i, x) :- T(i, x)").to_dict()["x"]


@pytest.mark.parametrize(
    "cells, kind, want",
    [
        (numpy.arange(6, dtype="int8")[::2], "int", [0, 2, 4]),
        (pandas.array([2**62 + 1, NA], "Int64"), "int", [2**62 + 1, None]),
        ([1.0, math.nan], "int", [1, None]),
        (pandas.array([True, NA, False], "boolean"), "int", [1, None, 0]),
        (pandas.array([0.5, NA], "Float32"), "float", [0.5, None]),
        (numpy.array([0.7, 2**50], "float32"), "float", [0.7, 2**50]),
        (pandas.Series([numpy.float32(2**30)], dtype=object), "int", [2**30]),
        (numpy.array([0.7], "float16"), "float", [0.7]),
        ([b"ab"], "text", ["ab"]),
        ([1, 2], "float", [1.0, 2.0]),
        (numpy.array([2**63], "uint64"), "text", [str(2**63)]),
        (["e\u0301", None, math.nan, "", 7], "text", ["é", None, None, None, "7"]),
        (pandas.array(["12", NA], "string"), "int", [12, None]),
        (pandas.Categorical(["b", None, "a", "b"]), "text", ["b", None, "a", "b"]),
        (pandas.Categorical([2**62 + 1, None]), "int", [2**62 + 1, None]),
        (pandas.Categorical([None]), "text", [None]),
        (pandas.to_datetime(["2020-01-02", None]), "text", ["2020-01-02", None]),
        (pandas.to_datetime([0, 86400.5, 3600], unit="s"), "text", TIMES),
        (pandas.to_datetime([0, 86400.5, 3600], unit="s").astype(object), "text", TIMES),
        (pandas.to_timedelta(["1 day", "2h"]), "text", ["1 days", "0 days 02:00:00"]),
        (pandas.Series([numpy.True_, None], dtype=object), "int", [1, None]),
        (pandas.arrays.SparseArray([0.5, math.nan]), "float", [0.5, None]),
        (pandas.array([2**64 - 1, NA], "UInt64"), "text", [str(2**64 - 1), None]),
        ([], "text", []),
    ],
)
def test_each_dtype_arrives_whole(cells, kind, want):
    assert loaded(cells, kind) == want


def test_series_in_a_dict_pair_by_their_index():
    model = 'table T(a: int, b: float) from "t.csv".'
    a = pandas.Series([2**62 + 1, 7], index=["x", "y"])
    b = pandas.Series([0.7, 0.1], index=["y", "z"], dtype="float32")
    db = mvdb.build(model, "db", tables={"T": {"a": a, "b": b}})
    assert {x.values for x in db.query("Q(a, b) :- T(a, b)")} == {
        (2**62 + 1, None),
        (7, 0.7),
        (None, 0.1),
    }
    assert len(db.query("Q(a) :- T(a, $b)", {"b": b.to_numpy()[0]})) == 1
    with pytest.raises(mvdb.Error, match="different indexes"):
        mvdb.build(model, "db", tables={"T": {"a": a, "b": b, "c": [1, 2]}})


def test_the_columns_of_arrow_and_polars_keep_their_nulls():
    pyarrow, polars = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    model = 'table T(a: int, b: text, c: float) from "t.csv".'
    big = [2**62 + 1, 2**62 + 2, None]
    texts, floats = ["x", None, "z"], [0.7, None, 0.5]
    arrow = pyarrow.table({"a": big, "b": texts, "c": pyarrow.array(floats, "float32")})
    frame = arrow.to_pandas(types_mapper=pandas.ArrowDtype).assign(
        u=pandas.array([1, 2, None], "uint32[pyarrow]"),
        v=pandas.array([True, None, False], "bool[pyarrow]"),
    )
    for table in [dict(zip("abc", arrow.columns)), polars.from_arrow(arrow).to_dict(), frame]:
        db = mvdb.build(model, "db", tables={"T": table})
        answers = db.query("Q(a, b, c) :- T(a, b, c)")
        assert {x.values for x in answers} == {*zip(big, texts, floats)}


def test_no_container_alters_a_cell():
    pyarrow, polars = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    table = {
        "a": numpy.ma.array([2**62 + 1, 0], mask=[False, True]),
        "b": polars.Series([1, None]).cast(polars.Datetime("ns")),
        "c": pyarrow.array([0.7, None], "float32").dictionary_encode(),
        "unread": numpy.zeros((2, 2)),
    }
    db = mvdb.build('table T(a: int, b: text, c: float) from "t.csv".', "db", tables={"T": table})
    assert {x.values for x in db.query("Q(a, b, c) :- T(a, b, c)")} == {
        (2**62 + 1, "1970-01-01 00:00:00.000000001", 0.7),
        (None, None, None),
    }
    params = {"a": decimal.Decimal(2**62 + 1), "c": decimal.Decimal("0.7")}
    assert db.query("Q() :- T($a, _, $c)", params)[0].probability == 1


@pytest.mark.parametrize(
    "cells, kind", [([1, 2.5], "int"), (["1", "x"], "float"), (["", "\ud800"], "text")]
)
def test_a_cell_that_does_not_fit_is_named(cells, kind):
    with pytest.raises(mvdb.Error, match="frame for T") as failure:
        loaded(cells, kind)
    assert (failure.value.code, failure.value.line) == ("data", 2)


def test_a_rebuild_takes_frames_and_files(tmp_path):
    (tmp_path / "m.mv").write_text('uncertain R(x: int) [p = s] from "absent.csv".')
    lines = []
    old = mvdb.build("m.mv", "db", tables={"R": {"x": [1], "s": [0.5]}}, progress=lines.append)
    assert old.report.uncertain_tuples == 1 and any("load R" in line for line in lines)
    (tmp_path / "new.csv").write_text("x,s\n2,0.25\n")
    new = mvdb.rebuild(old, tables={"R": "new.csv"})
    assert [db.query("Q(x) :- R(x)")[0][:2] for db in (old, new)] == [((1,), 0.5), ((2,), 0.25)]
    assert old.reload() == 2
    with pytest.raises(mvdb.Error, match="max_nodes"):
        mvdb.rebuild("db", max_node=1)


def test_a_plan_a_fit_and_a_score(tmp_path, capsys):
    model = 'param b = 0. table T(i: int) from "t". uncertain A(i) [exp(b)] :- T(i).'
    labels = 'table Y(i: int) from "y". observe A(i) :- Y(i). observe not A(i) :- T(i), not Y(i).'
    tables = {"T": pandas.DataFrame({"i": range(4)}), "Y": {"i": [0, 1, 2]}}
    assert mvdb.plan(model, tables={"T": tables["T"]}, progress=False).exact
    assert capsys.readouterr().err == ""
    fit = mvdb.learn(model, labels, out="fitted.mv", tables=tables, l2=0)
    assert "learn:" in capsys.readouterr().err
    assert fit.params["b"].value == pytest.approx(math.log(3))
    assert (tmp_path / "fitted.mv").read_text() == fit.model
    score = mvdb.score(fit.model, labels, tables=tables)
    assert (score.precision, score.recall, score.brier) == pytest.approx((0.75, 1, 0.1875))
    assert "<td>without views</td>" in score._repr_html_()
    with pytest.warns(mvdb.Caution, match="do not determine idle"):
        mvdb.learn("param idle = 0. " + model, labels, tables=tables)


def test_ctrl_c_stops_a_build_and_leaves_the_database():
    mvdb.build("T(1).", "db")
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        endless = "T(x) :- 1 <= x <= 9999999, 1 <= y <= 9999999, x + y < 0."
        mvdb.build(endless, "db", build_timeout_ms=20000)
    assert mvdb.open("db").schema().model == "T(1)."


def test_pandas_is_optional_and_work_in_progress_does_not_spoil_the_exit():
    script = """if True:
        import sys, threading
        sys.modules["pandas"] = sys.modules["numpy"] = None
        import mvdb
        db = mvdb.build('table T(x: float) from "t".', "db", tables={"T": {"x": {0: 39}}})
        def ask():
            while db.query("Q() :- T(_)"):
                pass
        threading.Thread(target=ask, daemon=True).start()
        unread = db.stream("Q(x) :- 1 <= x <= 9999999")
        print(next(unread).probability, db.query("Q(x) :- T(x)").to_dict()["x"][-1])"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "1.0 39.0\n"), done.stderr
