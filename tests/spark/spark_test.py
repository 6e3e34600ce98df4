"""mvdb.spark on a real cluster. The last test kills one of its workers."""

import glob
import os
import sys
import threading
from pathlib import Path

import mvdb
import mvdb.spark
import pandas
import pytest
from pyspark.errors import PySparkException, PythonException

SOURCE = Path(__file__).resolve().parents[2]
sys.path += [str(SOURCE / "bench"), str(SOURCE / "tests/support")]
from programs import eventually  # noqa: E402
from spark_cluster import cluster, kill  # noqa: E402

MODEL = """
    param bias = 0.
    table Pair(shop: int, supplier: int, score: float) from "scores.csv".
    uncertain Match(a, b) [exp(bias) * s / (1 - s)] :- Pair(a, b, s).
    view TwoSuppliers(a, b, c) [0] :- Match(a, b), Match(a, c), b < c.
"""
ONE_TO_ONE = MODEL + "view TwoShops(a, b, c) [0] :- Match(a, c), Match(b, c), a < b."
ALL = "Q(a, b) :- Match(a, b)"
BY = {"Pair": "shop"}


@pytest.fixture(scope="module")
def running():
    with cluster() as own:
        yield own


@pytest.fixture(scope="module")
def pairs(running):
    """Small components, one long chain, and a column that Arrow could not carry."""
    cells = (
        "id div 3 AS Shop",
        "(1 + abs(hash(id)) % 997) / 1000D AS score",
        "make_ym_interval(1) AS other",
    )
    supplier = (
        "if(id < 900, id div 3 + id % 3, "
        "1000 + id div 12 * 9 + id % 3 * 2 + id div 3 % 2) AS supplier"
    )
    return running.spark.range(6000).selectExpr(*cells, supplier)


def on_one_machine(folder, model, **tables):
    tables = {
        name: own.drop("other").toArrow() if hasattr(own, "toArrow") else own
        for name, own in tables.items()
    }
    return mvdb.build(model, folder / "db", tables=tables, progress=False)


def assert_same(frame, result):
    ours, theirs = (
        own.sort_values([name for name in own if name != "probability"], ignore_index=True)
        for own in (frame.toArrow().to_pandas(), result.to_arrow().to_pandas())
    )
    assert len(theirs) > 0
    pandas.testing.assert_frame_equal(ours, theirs, rtol=1e-12, atol=0)


def test_a_fit_on_a_sample_serves_every_shard(tmp_path, pairs):
    labels = "observe Match(a, b) :- Pair(a, b, _), b = a."
    sample = pairs.where("shop < 50").drop("other").toArrow()
    fit = mvdb.learn(MODEL, labels, tables={"Pair": sample}, progress=False)
    assert fit.params["bias"].value > 1
    answers = mvdb.spark.query(fit, ALL, tables={"Pair": pairs}, by=BY)
    assert_same(answers, on_one_machine(tmp_path, fit.model, Pair=pairs).query(ALL))


def test_linked_records_stay_together(tmp_path, pairs):
    whole = on_one_machine(tmp_path, ONE_TO_ONE, Pair=pairs)
    arguments = dict(tables={"Pair": pairs}, linked={"Pair": ("shop", "supplier")})
    assert_same(mvdb.spark.query(ONE_TO_ONE, ALL, **arguments), whole.query(ALL))
    assert_same(mvdb.spark.map(ONE_TO_ONE, **arguments), whole.map(tables="Match"))


def test_a_clustering_of_splinks_scores(tmp_path, running):
    """SPLINK_PAIRS may name a larger file, with the columns a, b and mw."""
    scores = pandas.read_csv(
        os.environ.get("SPLINK_PAIRS", SOURCE / "examples/dedup/predictions.csv")
    )
    scores = scores.rename(columns={"unique_id_l": "a", "unique_id_r": "b", "match_weight": "mw"})[
        ["a", "b", "mw"]
    ]
    model = (
        'table Pair(a: int, b: int, mw: float) from "p". '
        'clustering Match(a, b) [pow(2, mw)] :- Pair(a, b, mw).'
    )
    tables = {"Pair": running.spark.createDataFrame(scores)}
    ours = mvdb.spark.query(
        model, ALL, tables=tables, linked={"Pair": ("a", "b")}, approximate=True
    ).toPandas()
    whole = mvdb.build(
        model, tmp_path / "db", tables={"Pair": scores}, approximate=True, progress=False
    )
    theirs = {own.values: own for own in whole.query(ALL)}
    exact = ours[ours.method == "exact"]
    assert len(ours) == len(theirs) and len(exact) == sum(own.exact for own in theirs.values()) > 0
    assert list(exact.probability) == pytest.approx(
        [theirs[pair].probability for pair in zip(exact.a, exact.b)], rel=1e-12
    )


def test_text_keys_of_two_tables_meet_and_small_tables_go_everywhere(tmp_path, running):
    (tmp_path / "cities.csv").write_text("city,country\nOslo,NO\nRome,IT\n")
    (tmp_path / "m.mv").write_text("""
        choice Lives(who: text | city: text) [w] from "l".
        table Born(who: text, day: date) from "b".
        table City(city: text, country: text) from "cities.csv".
        table Rate(country: text, rate: decimal(2)) from "r".
    """)
    make = running.spark.createDataFrame
    tables = {
        "Lives": make(
            [("Zoé", "Oslo", 1), ("Zoe\u0301", "Rome", 3), ("Al", "Rome", 1)],
            "who string, city string, w int",
        ),
        "Born": make(
            [("Zoe\u0301", "2000-01-02"), ("Al", None), (None, None)], "who string, day string"
        ),
        "Rate": make([("NO", 0.25), ("IT", 0.5)], "country string, rate double"),
    }
    sql = (
        "SELECT who, day, rate FROM Lives JOIN Born USING (who) JOIN City USING (city) "
        "JOIN Rate USING (country) WHERE rate < $1"
    )
    answers = mvdb.spark.query(
        tmp_path / "m.mv", sql, [1], tables=tables, by={"Lives": "who", "Born": "who"}
    )
    assert_same(answers, on_one_machine(tmp_path, tmp_path / "m.mv", **tables).query(sql, [1]))


@pytest.mark.parametrize(
    "kind, cell", [("date", "1/2/2024"), ("float", "1.234.567"), ("int", "1,234")]
)
def test_no_shard_guesses_how_a_text_is_read(running, kind, cell):
    tables = {"P": running.spark.createDataFrame([(1, cell)], "k int, x string")}
    model = f'table P(k: int, x: {kind}) from "p".'
    with pytest.raises(PySparkException, match=f"P.x has the text '{cell}'"):
        mvdb.spark.query(model, "SELECT * FROM P", tables=tables, by={"P": "k"}).collect()


def test_a_column_with_the_name_of_an_added_one_gets_an_underscore(running):
    model = 'uncertain P(method: int, exact: int) [3] from "p".'
    frame = running.spark.createDataFrame([(1, 2)], "method int, exact int")
    options = {"tables": {"P": frame}, "by": {"P": "method"}, "approximate": True}
    answer = mvdb.spark.query(model, "SELECT * FROM P", **options).first()
    assert (answer.method_, answer.method, answer.probability) == (1, "exact", 0.75)
    world = mvdb.spark.map(model, **options).first()
    assert world.asDict() == {"method": 1, "exact_": 2, "exact": True}


def test_a_view_that_crosses_keys_is_refused_before_any_job(running, pairs):
    jobs = running.spark.sparkContext.statusTracker().getJobIdsForGroup
    before = jobs()
    with pytest.raises(mvdb.Error, match="model:6:6: the view TwoShops may span two keys"):
        mvdb.spark.query(ONE_TO_ONE, ALL, tables={"Pair": pairs}, by=BY)
    assert jobs() == before


def test_a_shard_is_halved_until_it_fits_and_a_key_that_never_does_is_named(running):
    model = 'table N(key: int, n: int) from "n". uncertain R(key, x) [1] :- N(key, n), 1 <= x <= n.'
    query = "Q(key, expected(count(x))) :- R(key, x)"

    def answers(n):
        tables = {"N": running.spark.range(40).selectExpr("id AS key", f"{n} AS n")}
        return mvdb.spark.query(
            model, query, tables=tables, by={"N": "key"}, shard_memory_bytes=150 << 20
        ).collect()

    assert sorted(map(tuple, answers(200_000))) == [
        (key, pytest.approx(100_000), 1) for key in range(40)
    ]
    with pytest.raises(PythonException, match="the key of N.key = 7 .* too large"):
        answers("if(id = 7, 90000000, 1)")


def test_a_worker_that_dies_changes_no_answer(tmp_path, running):
    cells = (
        "id div 3 AS shop",
        "1000000 + id div 6 * 4 + id % 3 + id div 3 % 2 AS supplier",
        "(1 + id % 97) / 100D AS score",
    )
    pairs = running.spark.range(600_000, numPartitions=4).selectExpr(*cells)
    running.spark.conf.set("spark.sql.adaptive.coalescePartitions.enabled", False)
    answers = mvdb.spark.query(
        ONE_TO_ONE, ALL, tables={"Pair": pairs}, linked={"Pair": ("shop", "supplier")}
    )
    scratch = Path(running.workers[0].args[-2]).with_name("a")

    def kill_during_a_build():
        eventually(lambda: glob.glob(f"{scratch}/**/mvdb-*/shard", recursive=True))
        kill(running.workers[0])

    killer = threading.Thread(target=kill_during_a_build)
    killer.start()
    assert_same(answers, on_one_machine(tmp_path, ONE_TO_ONE, Pair=pairs).query(ALL))
    killer.join()
    assert running.workers[0].returncode == -9
