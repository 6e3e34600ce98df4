"""Transactions, variables, rights and TLS, through psycopg 3."""

import signal
import ssl
import subprocess
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from programs import MVDB, eventually
from psycopg import errors
from wire import SILENT

ADD = "INSERT INTO Note VALUES (%s, 'a')"


def notes(connection):
    return [id for (id,) in connection.execute("SELECT id FROM Note ORDER BY id")]


def test_a_transaction_reads_one_snapshot_and_its_own_writes(server, client):
    with server.connect(autocommit=False) as other:
        assert notes(other) == []
        client.execute(ADD, [1])
        assert notes(other) == []
        with pytest.raises(errors.SerializationFailure):
            other.execute(ADD, [2])
        other.rollback()
        assert notes(other) == [1]
        other.execute(ADD, [2])
        other.execute("UPDATE Sale SET p = 1 WHERE id = 12")
        assert other.execute("SELECT id FROM Sale WHERE id = 12").fetchall() == [(12, 1.0)]
        assert (notes(other), notes(client)) == ([1, 2], [1])
    assert notes(client) == [1, 2]


def test_read_committed_sees_each_commit(server, client):
    with server.connect(autocommit=False) as other:
        other.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        assert notes(other) == []
        client.execute(ADD, [1])
        other.execute(ADD, [2])
        assert notes(other) == [1, 2]


def test_a_commit_that_leaves_no_world_is_refused_whole(client):
    with pytest.raises(psycopg.IntegrityError), client.transaction():
        client.execute(ADD, [1])
        client.execute("INSERT INTO Banned VALUES (1)")
    assert notes(client) == []


def test_a_savepoint_undoes_derived_rows_and_a_new_generation_too(server, client):
    sales = "SELECT id FROM Sale WHERE id < 100 ORDER BY id"
    with client.transaction():
        client.execute("UPDATE Sale SET p = 0.3 WHERE id = 11")
        before = client.execute(sales).fetchall()
        for last in (14, 60_000):
            with pytest.raises(errors.DivisionByZero), client.transaction():
                client.execute(
                    "INSERT INTO Sale SELECT i, i - 12, '2024-03-01', 1, 0.5 "
                    "FROM generate_series(13, %s) i",
                    [last],
                )
                assert client.execute(sales).fetchall()[0] != before[0]
                client.execute("SELECT 1 / 0")
            assert client.execute(sales).fetchall() == before
    stored = subprocess.check_output([MVDB, "query", server.folder / "db", sales], text=True)
    assert stored.split()[1:] == [f"{id},{p}" for id, p in before]


def test_a_cursor_keeps_the_rows_of_its_declaration(client):
    with client.transaction():
        client.execute(ADD, [1])
        held = client.cursor("held", withhold=True).execute(
            "SELECT id FROM Note WHERE id < %s", [9]
        )
        with client.cursor("own").execute("SELECT id FROM Note") as own:
            client.execute(ADD, [2])
            assert own.fetchall() == [(1,)]
    with held:
        assert held.fetchall() == [(1,)]


def test_more_writers_than_workers_all_get_their_turn(server, client):
    def write(number):
        with server.connect(autocommit=False) as own:
            own.execute("INSERT INTO Note SELECT count(*), 'a' FROM Note")
            own.execute("SELECT * FROM Note")

    with ThreadPoolExecutor(40) as pool:
        list(pool.map(write, range(80)))
    assert notes(client) == list(range(80))


def test_a_writer_waits_no_longer_than_it_has_asked(server, client):
    with server.connect(autocommit=False) as other:
        other.execute(ADD, [1])
        client.execute("SET lock_timeout = 50")
        with pytest.raises(errors.LockNotAvailable):
            client.execute(ADD, [2])


def test_an_idle_reader_goes_on_unless_its_snapshot_is_gone(serve):
    server = serve("--writable", "--idle-timeout-ms=200")
    with server.connect(autocommit=False) as reader, server.connect() as writer:
        assert notes(reader) == []
        time.sleep(0.5)
        assert notes(reader) == []
        writer.execute(ADD, [1])
        time.sleep(1)
        with pytest.raises(errors.SerializationFailure, match="left idle"):
            notes(reader)
        reader.rollback()
        assert notes(reader) == [1]


def test_a_statement_timeout_acts_on_its_own_connection(server):
    with server.connect(options="-c statement_timeout=50") as client:
        with pytest.raises(errors.QueryCanceled, match="statement timeout"):
            client.execute(SILENT)
        assert client.execute("SELECT current_setting('statement_timeout')").fetchone() == ("50ms",)


def test_an_approximation_is_asked_for_and_labelled(serve):
    model = """
    uncertain R(x) [0.05] :- 1 <= x <= 40.
    uncertain T(x) [0.05] :- 1 <= x <= 40.
    uncertain S(x, y) [0.1] :- 1 <= x <= 40, 1 <= y <= 40.
    """
    hard, easy = "Q() :- R(x), S(x, y), T(y)", "SELECT x FROM R WHERE x = 1"
    with serve(model=model).connect() as client:
        with pytest.raises(errors.ProgramLimitExceeded):
            client.execute(hard)
        assert len(client.execute(easy, prepare=True).fetchone()) == 2
        client.execute("SET mvdb.approximate = on; SET mvdb.tolerance = 0.02")
        found = client.execute(hard)
        assert [own.name for own in found.description] == [
            "probability",
            "probability_low",
            "probability_high",
        ]
        probability, low, high = found.fetchone()
        assert low < probability < high < low + 0.041
        assert client.execute(easy, prepare=True).fetchone() == (1, *[pytest.approx(1 / 21)] * 3)
        assert client.execute("SELECT 1").fetchone() == (1,)
        notices = []
        client.add_notice_handler(lambda notice: notices.append(notice.message_primary))
        client.execute("SELECT probability() FROM R, S, T WHERE R.x = S.x AND S.y = T.x")
        assert "approximate" in notices[0]


def test_a_warning_is_a_notice(server):
    assert "WARNING:" in server.psql("Q(sum(c)) :- Sale(_, c, _, _)").stderr


def test_a_password_gives_the_rights_of_its_token(serve):
    server = serve("--writable", "--query-token=q", "--write-token=wº\u00ad", "--admin-token=a")
    for login in ({}, {"password": "wrong"}, {"user": "anonymous"}):
        with pytest.raises(psycopg.OperationalError, match="password"):
            server.connect(**login)
    with server.connect(password="q") as reader:
        assert notes(reader) == []
        for change in ("DELETE FROM Note", "WITH x AS (SELECT 1) DELETE FROM Note"):
            with pytest.raises(errors.InsufficientPrivilege):
                reader.execute(change)
    assert "needs the token" in server.psql("COPY Note FROM STDIN", password="q").stderr
    assert server.psql("COPY (DELETE FROM Note) TO STDOUT", password="q").returncode == 1
    for number, password in enumerate(["wº\u00ad", "a"]):
        with server.connect(password=password) as writer:
            assert writer.execute(ADD, [number]).rowcount == 1


def test_without_a_query_token_an_anonymous_client_reads(serve):
    server = serve("--writable", "--write-token=w")
    result = server.psql("SELECT 1", "DELETE FROM Note", user="anonymous")
    assert result.stdout == "1\n" and "needs the token" in result.stderr


def test_a_server_that_only_reads_says_so(serve):
    with (
        serve().connect() as client,
        pytest.raises(errors.ReadOnlySqlTransaction, match="--writable"),
    ):
        client.execute(ADD, [1])


@pytest.mark.parametrize(
    "flag, cause",
    [
        ("--pg-listen=0.0.0.0:0", "would open the data"),
        ("--pg-listen=somewhere", "pg_listen takes an IP address"),
        ("--tls-cert=a.pem", "both tls_cert and tls_key"),
    ],
)
def test_a_bad_flag_stops_the_server_from_starting(server, flag, cause):
    command = [MVDB, "serve", server.folder / "db", "--listen=127.0.0.1:0", flag]
    assert cause in subprocess.run(command, capture_output=True, text=True, timeout=60).stderr


def test_tls_serves_both_protocols_and_takes_a_new_certificate(serve, tmp_path):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"

    def certify():
        words = (
            "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 "
            "-addext subjectAltName=IP:127.0.0.1"
        )
        subprocess.run(
            [*words.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True
        )

    certify()
    server = serve(f"--tls-cert={certificate}", f"--tls-key={key}", "--query-token=q")
    strict = dict(
        password="q", sslmode="verify-full", sslrootcert=certificate, channel_binding="require"
    )
    many = "SELECT x FROM generate_series(1, 300000) x"
    with server.connect(**strict) as client:
        assert len(client.execute(many).fetchall()) == 300000
    assert "needs TLS" in server.psql("SELECT 1", password="q", sslmode="disable").stderr
    request = urllib.request.Request(
        f"https://127.0.0.1:{server.http_port}/v1/query",
        f'{{"query": "{many}"}}'.encode(),
        {"Authorization": "Bearer q", "Accept": "application/x-ndjson"},
    )
    with urllib.request.urlopen(
        request, context=ssl.create_default_context(cafile=certificate)
    ) as reply:
        assert len(reply.readlines()) == 300002
    with pytest.raises(urllib.error.HTTPError, match="400"):
        urllib.request.urlopen(f"http://127.0.0.1:{server.http_port}/healthz")
    certify()
    assert "certificate verify failed" in server.psql("SELECT 1", **strict).stderr
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: server.psql("SELECT 1", **strict).stdout == "1\n")
