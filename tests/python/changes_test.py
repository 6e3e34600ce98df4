"""Changes from Python, in this process and on a server."""

import datetime
import decimal
import os

import mvdb
import pandas
import pytest
from support.programs import serving

MODEL = """
uncertain Works(who: text, firm: text) [p = score].
table Firm(name: text, founded: date, worth: decimal(2), listed: bool).
view OneJob(w, a, b) [0] :- Works(w, a), Works(w, b), a < b.
"""


@pytest.fixture
def path(tmp_path):
    mvdb.build(MODEL, tmp_path / "db", progress=False).close()
    return tmp_path / "db"


@pytest.fixture(params=["local", "remote"])
def db(request, path):
    if request.param == "local":
        with mvdb.open(path, writable=True) as database:
            yield database
    else:
        with serving(path, "--writable") as url, mvdb.connect(url) as connection:
            yield connection


def jobs(reader):
    answers = reader.query("Q(w, f) :- Works(w, f)")
    return {answer.values: round(answer.probability, 9) for answer in answers}


def test_rows_come_as_dicts_frames_and_columns(db):
    assert db.insert("Works", {"who": "ann", "firm": "Acme", "score": 0.5}).version == 1
    db.insert("Works", [{"who": "ann", "firm": "Bolt", "score": 0.5}])
    db.insert("Works", pandas.DataFrame({"who": ["bob", "cy"], "firm": "Acme", "score": 0.25}))
    assert db.delete("Works", {"who": ["cy", "nobody"]}).deleted == 1
    assert db.execute("UPDATE Works SET score = $1 WHERE who = $2", [0.75, "bob"]).inserted == 1
    third = round(1 / 3, 9)
    assert jobs(db) == {("ann", "Acme"): third, ("ann", "Bolt"): third, ("bob", "Acme"): 0.75}
    assert db.query("SELECT 1").version == 5


def test_cells_keep_their_types(db):
    row = ("Acme", datetime.date(1999, 12, 31), decimal.Decimal("1234567890123456.78"), True)
    db.insert("Firm", dict(zip(("name", "founded", "worth", "listed"), row)))
    db.insert("Firm", {"name": "Bolt", "founded": None, "worth": float("nan"), "listed": None})
    rows = [answer.values for answer in db.query("SELECT * FROM Firm ORDER BY name")]
    assert rows == [row, ("Bolt", None, None, None)]


def test_a_refused_change_leaves_nothing(db):
    good = {"who": "ann", "firm": "Acme", "score": 0.5}
    with pytest.raises(mvdb.Error, match="two weights"):
        db.insert("Works", [good, {**good, "score": 0.25}])
    with pytest.raises(mvdb.Error, match="is a dict"):
        db.insert("Works", [("ann", "Acme", 0.5)])
    assert jobs(db) == {}


def test_a_transaction_commits_with_its_block_or_not_at_all(path, tmp_path):
    (tmp_path / "new.csv").write_text("who,firm,score\nann,Acme,0.5\n")
    with mvdb.open(path, writable=True) as db:
        with pytest.raises(KeyError), db.transaction() as transaction:
            transaction.insert("Works", tmp_path / "new.csv")
            raise KeyError
        with db.transaction() as transaction:
            transaction.insert("Works", tmp_path / "new.csv")
            with pytest.raises(mvdb.Error):
                transaction.insert("Works", [3])
        assert jobs(db) == {}
        with db.transaction() as transaction:
            transaction.insert("Works", tmp_path / "new.csv")
            transaction.execute("UPDATE Works SET score = score / 2")
            assert (jobs(transaction), jobs(db)) == ({("ann", "Acme"): 0.25}, {})
        assert transaction.report.version == 1
        db.fold()
        assert db.status()["changes"]["folds"] == 1
    with pytest.raises(mvdb.Error, match="discard"):
        mvdb.build(MODEL, path, progress=False)
    assert jobs(mvdb.build(MODEL, path, progress=False, discard_changes=True)) == {}


def test_a_forked_child_only_reads(path):
    with mvdb.open(path, writable=True) as db:
        db.execute("INSERT INTO Works VALUES ('ann', 'Acme', 0.5)")
        if (child := os.fork()) == 0:
            try:
                db.execute("DELETE FROM Works")
            except mvdb.Error:
                os._exit(len(jobs(db)))
            os._exit(9)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1
        assert db.execute("DELETE FROM Works").deleted == 1
