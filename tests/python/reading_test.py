"""The reading API, of a folder and of a server alike."""

import multiprocessing
import os
import pickle
import signal
import threading
import time

import numpy
import pandas
import pytest

import mvdb
from support.programs import free_port, serving

MODEL = """uncertain R(1, "a") [3]. uncertain R(2, "<b>") [1]. view V() [0] :- R(1, _), R(2, _).
    uncertain Many(i, i / 2) [p = 1 / (i + 1)] :- 1 <= i <= 10000.
    uncertain H(i) [1] :- 1 <= i <= 30. view Tie(i, j) [1.02] :- H(i), H(j), i < j.
    table T(n: int, t: text) from "t.csv"."""
ENDLESS = "Q() :- 1 <= x <= 9999999, 1 <= y <= 9999999, x + y < 0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    tables = {"T": {"n": [2**62 + 1, None], "t": [None, "é"]}}
    settings = {"approximate": True, "max_nodes": 1000, "sampling_time_ms": 200, "tolerance": 0.05}
    return mvdb.build(MODEL, tmp_path_factory.mktemp("db") / "db", tables=tables, **settings).path


@pytest.fixture(scope="module", params=["folder", "server"])
def db(request, folder):
    if request.param == "folder":
        yield mvdb.open(folder)
        return
    with serving(folder, "--admin-token=key") as url, mvdb.connect(url, token="key") as connection:
        yield connection


def test_answers_come_as_tuples_and_as_columns(db):
    result = db.query("Q(i, t) :- R(i, t), i >= $least", params={"least": numpy.int32(1)})
    assert [(a.values, a.probability, a.exact) for a in result] == [
        ((1, "a"), pytest.approx(0.6), True),
        ((2, "<b>"), pytest.approx(0.2), True),
    ]
    assert result[-1].values == (2, "<b>")
    want = pandas.DataFrame({"i": [1, 2], "t": ["a", "<b>"], "probability": [0.6, 0.2]})
    pandas.testing.assert_frame_equal(result.to_pandas(), want)
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()
    assert result[1:] == [result[1]]
    none = db.query("Q(probability) :- R(3, probability)").to_pandas()
    assert none.dtypes.to_dict() == {"probability_": "object", "probability": "float64"}


def test_review_lists_the_most_telling_tuple_first(db):
    listed = db.review("R", limit=1)
    assert list(listed.to_dict())[-2:] == ["gain", "probability"]
    assert [(a.values[:2], a.probability) for a in listed] == [((1, "a"), pytest.approx(0.6))]
    assert len(db.review("R", given='R(1, "a")')) == 0


def test_columns_keep_their_types(db):
    many = db.query("Q(i, half) :- Many(i, half)")
    assert list(many.to_pandas().dtypes) == ["int64", "float64", "float64"]
    assert many.to_pandas().iloc[-1].tolist() == pytest.approx([10000, 5000, 1 / 10001])
    assert repr(many).endswith("(9,980 more)")
    gaps = db.query("Q(n, t) :- T(n, t)").to_pandas()
    assert list(map(str, gaps.dtypes)) == ["Int64", "object", "float64"]
    assert (gaps.n[0], gaps.t.tolist()) == (2**62 + 1, [None, "é"])


@pytest.mark.filterwarnings("ignore::mvdb.Caution")
def test_what_is_not_exact_is_labelled(db):
    result = db.query("Q() :- H(1)", tolerance=0.05)
    assert not result.exact and result[0].method == "sampling"
    assert list(result.to_dict()) == ["probability", "interval_low", "interval_high", "method"]
    mean = db.query("Q(expected(count(i))) :- H(i)", tolerance=0.05)
    low, high = mean[0].value_intervals[0]
    assert low < mean[0].values[0] < high
    assert mean.to_dict()["expected(count(i))_high"] == [high]


def test_a_stream_gives_all_answers_or_stops_when_it_is_closed(db):
    stream = db.stream("Q(i) :- Many(i, _)")
    assert sorted(answer.values[0] for answer in stream) == list(range(1, 10001))
    assert (stream.columns, stream.exact) == (["i"], True)
    with db.stream("Q(x) :- 1 <= x <= 90000000, 1 <= y <= 900, x + y > 2") as endless:
        assert next(endless).probability == 1
    assert len(db.query("Q(i) :- Many(i, _)", limit=3)) == 3
    with pytest.raises(mvdb.Error, match="zero"):
        list(db.stream("Q(1 / (i - 9000)) :- Many(i, _)"))


def test_a_forked_child_gets_its_own_answers_and_not_its_parents_stream(db):
    def ask(i):
        return db.query("Q(i) :- Many(i, _), i = $i", {"i": i})[0].values == (i,)

    def in_child(first):
        assert all(map(ask, range(first, first + 200)))
        with pytest.raises(mvdb.Error, match="parent"):
            list(stream)
        stream.close()

    stream = db.stream("Q(i) :- Many(i, _)")
    assert next(stream) and ask(1)
    fork = multiprocessing.get_context("fork")
    children = [fork.Process(target=in_child, args=(1000 * i + 1,), daemon=True) for i in range(4)]
    for child in children:
        child.start()
    for child in children:
        child.join(60)
    assert [child.exitcode for child in children] == [0] * 4
    assert len(list(stream)) == 9999 and ask(2)


@pytest.mark.filterwarnings("ignore::mvdb.Caution")
def test_explanations_and_worlds(db):
    (explanation,) = db.explain("Q(i) :- R(i, _)", answer=[2])
    assert explanation.probability_without_views == 0.5
    assert explanation.views.to_dict()["rule"] == ["view V() [0] :- R(1, _), R(2, _)."]
    assert explanation.tuples.to_pandas().influence.tolist() == pytest.approx([1, -0.5])
    assert list(db.map("not R(1, _), not R(2, _)", tables="R")["R"]) == []
    assert db.map(tables="R").to_pandas().values.tolist() == [[1, "a"]]
    sample = db.sample("R($i, _)", {"i": 2}, tables=["R", "T"], count=50, seed=7)
    assert list(sample["R"]) == [(world, 2, "<b>") for world in range(50)]
    assert (sample.seed, sample["T"].to_pandas().n.isna().sum()) == (7, 50)
    assert db.schema().relations["Many"]["rows"] == 10000
    assert db.status()["generation"] == db.reload() == 1


def test_an_error_has_its_code_and_place(db):
    with pytest.raises(mvdb.Error, match="did you mean 'Many'") as failure:
        db.query("Q(x) :-\n  Mny(x, _)")
    error = pickle.loads(pickle.dumps(failure.value))
    assert (error.code, error.line, error.column) == ("unknown_name", 2, 3)
    for arguments in {"limt": 1}, {"limit": -1}, {"params": {"a": object()}}:
        with pytest.raises(mvdb.Error) as failure:
            db.query("Q() :- R(1, _)", **arguments)
        assert failure.value.code == "usage"


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_call(db):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        db.query(ENDLESS, timeout_ms=20000)
    assert db.query("Q() :- R(1, _)")[0].probability == pytest.approx(0.6)


def test_a_connection_reports_faults_and_outlives_an_idle_close(folder):
    with serving(folder, "--query-token=key", "--idle-timeout-ms=100") as url:
        with pytest.raises(mvdb.Error) as failure:
            mvdb.connect(url).schema()
        assert failure.value.code == "unauthorized"
        connection = mvdb.connect(url, token="key")
        connection.schema()
        time.sleep(0.4)
        assert connection.schema().generation == 1
    with pytest.raises(mvdb.Error) as failure:
        mvdb.connect(f"127.0.0.1:{free_port()}").schema()
    assert failure.value.code == "io"
