"""Real clients, as their users run them."""

import datetime
import signal
import subprocess
from decimal import Decimal
from pathlib import Path

import pandas
import psycopg
import psycopg2
import pytest
import sqlalchemy
from programs import eventually
from protocol_test import metric
from wire import SILENT

ANA = (
    1,
    "Ana",
    datetime.date(2023, 12, 9),
    True,
    datetime.datetime(2024, 3, 1, 9, 30, 0, 250000),
    1e15,
)
SALES = [
    (10, Decimal("16.70"), pytest.approx(0.823943662)),
    (12, Decimal("4.25"), 0.5),
    (11, Decimal("16.10"), pytest.approx(0.295774648)),
]
TABLES = ["Banned", "Customer", "Never", "Note", "Sale", "Twice"]


def test_psql_lists_and_describes(server):
    assert server.psql(r"\dt").stdout.split() == [f"public|{name}|table|ana" for name in TABLES]
    columns = "id|bigint|||\ncustomer|bigint|||\nday|date|||\namount|numeric(18,2)|||\n"
    for name in ("Sale", "sale", '"Sale"', "possible.Sale"):
        assert server.psql(rf"\d {name}").stdout == columns
    assert server.psql(r"\d source.sale").stdout == columns + "p|double precision|||\n"
    assert "Did not find" in server.psql(r"\d nothing").stderr
    for command in (r"\d", r"\dt+", r"\d+ sale", r"\dn", r"\l+"):
        result = server.psql(command)
        assert result.stdout and not result.stderr, command


def test_the_standard_catalog_is_read_by_any_query(client):
    found = client.execute(
        "SELECT table_schema, count(*), max(numeric_scale) FROM information_schema.columns "
        "JOIN information_schema.tables USING (table_catalog, table_schema, table_name) "
        "WHERE table_name = %s AND table_catalog = current_database() GROUP BY 1 ORDER BY 1",
        ["sale"],
    )
    assert found.fetchall() == [("possible", 4, 2), ("public", 4, 2), ("source", 5, 2)]
    assert client.execute("SELECT count(*), current_user FROM pg_trigger").fetchall() == [
        (0, "ana")
    ]


def test_psql_copies_both_ways(server):
    (server.folder / "in.csv").write_text('body,id\n"two\nlines",1\n,2\n')
    result = server.psql(
        r"\copy Note (body, id) FROM in.csv CSV HEADER",
        r"\copy (SELECT * FROM Note ORDER BY id) TO STDOUT",
        r"\copy Sale (id) TO out.csv CSV HEADER",
    )
    assert result.stdout == "COPY 2\n1\ttwo\\nlines\n2\t\\N\nCOPY 3\n"
    assert (server.folder / "out.csv").read_text().split()[::2] == ["id,probability", "12,0.5"]
    assert "COPY Note:2:1" in server.psql("COPY Note FROM STDIN", stdin="3\ta\nx\tb\n").stderr
    assert "cannot reach the server's files" in server.psql("COPY Note TO '/tmp/note'").stderr


def test_control_c_stops_psqls_query(server):
    with subprocess.Popen(
        ["psql", "-X", server.dsn(), "-c", SILENT], stderr=subprocess.PIPE, text=True
    ) as psql:
        eventually(lambda: metric(server, "queries_running") == 1)
        psql.send_signal(signal.SIGINT)
        assert "canceling statement due to user request" in psql.stderr.read()


@pytest.mark.parametrize("mode", ["simple", "extended", "prepared"])
def test_pgbench_reads_and_writes(server, mode):
    script = r"""\set id random(10, 12)
        SELECT customer FROM Sale WHERE id = :id \gset
        BEGIN;
        INSERT INTO Note SELECT count(*), 'a' FROM Note WHERE :customer > 0;
        END;
    """
    command = ["pgbench", "-n", "-M", mode, "-c4", "-t25", "-f-", server.dsn()]
    subprocess.run(command, input=script, text=True, check=True, capture_output=True)
    assert server.psql("SELECT count(*), max(id) FROM Note").stdout == "100|99\n"


@pytest.mark.parametrize("binary", [False, True])
def test_psycopg_3(client, binary):
    cursor = client.cursor(binary=binary)
    assert cursor.execute("SELECT id, amount FROM Sale").fetchall() == SALES
    equal = (
        "SELECT * FROM Customer WHERE (id, name, joined, vip, seen, score) "
        "= (%b, %b, %b, %b, %b, %b)"
    )
    for marks in (equal, equal.replace("%b", "%t")):
        assert cursor.execute(marks, ANA).fetchall() == [ANA]
    assert cursor.execute(
        "SELECT amount * %s FROM Sale WHERE id = 12", [Decimal("1.5")]
    ).fetchone()[0] == Decimal("6.375")
    for mark in ("%b", "%t"):
        names = f"SELECT id FROM Customer WHERE name = ANY({mark}) OR id = ANY({mark}) ORDER BY id"
        assert cursor.execute(names, [["Bö", 'a,"\\', None], [3, 70000]]).fetchall() == [(2,), (3,)]
        assert cursor.execute(names, [["Ana"], [5]]).fetchall() == [(1,)]
    with client.pipeline():
        cursor.executemany("INSERT INTO Note VALUES (%s, %s)", [(i, None) for i in range(2000)])
    with cursor.copy("COPY Note FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(["int8", "text"])
        copy.write_row((-1, "é"))
    with client.transaction(), client.cursor("named", binary=binary) as named:
        assert [id for (id,) in named.execute("SELECT id FROM Note ORDER BY id")] == list(
            range(-1, 2000)
        )


def test_psycopg_2(server):
    connection = psycopg2.connect(server.dsn())
    with connection, connection.cursor() as cursor:
        cursor.execute(
            "SELECT * FROM Customer WHERE (id, name, joined, vip, seen, score) = %s", [ANA]
        )
        assert cursor.fetchall() == [ANA]
        cursor.execute("INSERT INTO Note VALUES (1, %s)", ["it's\r\n\\ é"])
        cursor.execute("SELECT body FROM Note WHERE id = ANY(%s) AND id <> ALL(%s)", [[1], []])
        assert cursor.fetchall() == [("it's\r\n\\ é",)]
        with connection.cursor("named") as named:
            named.execute("SELECT id, amount FROM Sale")
            assert named.fetchmany(2) + named.fetchall() == SALES
    connection.close()


def test_pandas_reads_through_sqlalchemy(server):
    engine = sqlalchemy.create_engine(f"postgresql+psycopg2://ana@127.0.0.1:{server.port}/shop")
    sql = sqlalchemy.text("SELECT id, amount FROM Sale WHERE day < :day")
    frame = pandas.read_sql_query(
        sql, engine, params={"day": datetime.date(2025, 1, 1)}, coerce_float=False
    )
    assert list(frame.columns) == ["id", "amount", "probability"]
    assert list(frame.itertuples(index=False, name=None)) == SALES
    inspector = sqlalchemy.inspect(engine)
    assert sorted(inspector.get_table_names()) == TABLES
    assert [str(own["type"]) for own in inspector.get_columns("Sale")] == [
        "BIGINT",
        "BIGINT",
        "DATE",
        "NUMERIC(18, 2)",
    ]
    assert list(pandas.read_sql_table("Customer", engine)["name"]) == ["Ana", "Bö", "Cy"]
    engine.dispose()


def test_jdbc(serve):
    server = serve("--writable", "--write-token=w")
    command = ["java", "-Duser.timezone=Asia/Kolkata", "-cp", "/usr/share/java/postgresql.jar"]
    command += [
        Path(__file__).with_name("Jdbc.java"),
        f"jdbc:postgresql://127.0.0.1:{server.port}/shop",
    ]
    assert subprocess.check_output(command, text=True).splitlines() == [
        " ".join(TABLES),
        "id int8 19 customer int8 19 day date 13 amount numeric 18",
        "cluster information_schema pg_catalog possible public source",
        "",
        *["1 2023-12-09 2024-03-01 09:30:00.25 16.70"] * 7,
        "100",
        "42P01",
    ]


def test_literals_that_share_a_plan_keep_their_own_values_and_errors(server):
    def ids(condition):
        result = server.psql(f"SELECT id FROM Customer WHERE {condition} ORDER BY id")
        return result.stdout.split() or result.stderr

    assert [ids(f"id >= {n} AND id<>3") for n in (1, 2)] == [["1", "2"], ["2"]]
    assert [ids(f"name = '{name}'") for name in ("Cy", "Bo\u0308", "C''y")] == [["3"], ["2"], ""]
    assert ids("joined = '2023-12-09 10:00'") == ids("score > 2.5") == ["1"]
    assert "cannot compare bool with int" in ids("vip = 1")
    assert "WHERE id = 'x' ORDER" in ids("id = 'x'")


def test_a_parameter_is_never_changed_to_fit(client):
    def ids(condition, *values):
        return client.execute(f"SELECT id FROM Customer WHERE {condition}", values).fetchall()

    assert ids("joined = ANY(%s)", [datetime.datetime(2023, 12, 9, 5)]) == []
    assert ids("id = ANY(%s)", [1.5, 1.0]) == [(1,)]
    with pytest.raises(psycopg.errors.NumericValueOutOfRange):
        ids("id < %s", Decimal(10**20 + 1))


def test_copy_refuses_a_zero_byte_and_doubts_a_probability(server):
    assert "zero byte" in server.psql("COPY Note FROM STDIN", stdin="1\ta\\000\n").stderr
    answers = server.psql("COPY Sale TO STDOUT CSV HEADER").stdout
    result = server.psql("DELETE FROM Sale", "COPY Sale FROM STDIN CSV HEADER", stdin=answers)
    assert "copy out of source.Sale" in result.stderr


def test_the_functions_of_the_catalog_tell_the_truth(serve):
    found = serve().psql(
        "SELECT to_regclass('source.sale')::regclass, has_table_privilege('Note', 'INSERT')",
        "SELECT count(*) FROM pg_index GROUP BY ()",
    )
    assert found.stdout == "source.Sale|f\n0\n"
