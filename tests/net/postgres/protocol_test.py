"""The flow of messages. Where PostgreSQL 15 can do the same, its replies are the expected ones."""

import random
import struct
import sys
import urllib.request

import pytest
from programs import SOURCE, eventually
from wire import ENDLESS, SILENT, SYNC, Wire, bind, cells_of, describe, execute, fields_of
from wire import message, parse, query, startup

sys.path.insert(0, str(SOURCE / "bench"))
from postgres import cluster  # noqa: E402

THREE = "SELECT x FROM generate_series(1, 3) x"
ADD = "INSERT INTO Note VALUES (1, 'a')"
COUNT = query("SELECT * FROM Note")
COPY = query("COPY Note FROM STDIN")
CONVERSATIONS = {
    "empty": [
        query(""),
        query(" ; -- nothing"),
        parse("") + bind() + describe("P") + execute() + SYNC,
    ],
    "script": [
        query("SELECT 1; SELECT ';' ;; SHOW DateStyle"),
        query(f"{ADD}; SELECT 1/0; SELECT 2"),
        COUNT,
    ],
    "commit in a script": [query(f"{ADD}; COMMIT; SELECT 1/0"), COUNT],
    "begin in a script": [query(f"{ADD}; BEGIN; SELECT 1"), query("ROLLBACK"), COUNT],
    "aborted": [
        query("BEGIN"),
        query("SELECT x"),
        query("SELECT 1"),
        parse("SELECT 1") + SYNC,
        query("COMMIT"),
    ],
    "needless": [
        query("COMMIT"),
        query("ROLLBACK"),
        query("BEGIN; BEGIN"),
        query("END AND CHAIN"),
        query("ABORT"),
    ],
    "savepoints": [
        query("SAVEPOINT a"),
        query(f"BEGIN; SAVEPOINT a; {ADD}; SAVEPOINT b; DELETE FROM Note"),
        query("SELECT 1/0"),
        query("RELEASE b"),
        query("ROLLBACK TO b"),
        COUNT,
        query("ROLLBACK TO a; SELECT * FROM Note; ROLLBACK TO b"),
        query(f"ROLLBACK TO a; {ADD}; RELEASE a; COMMIT"),
        COUNT,
    ],
    "row limit": [
        parse(THREE)
        + bind()
        + execute(rows=2)
        + execute(rows=1)
        + execute(rows=1)
        + execute()
        + SYNC
    ],
    "named": [
        parse(THREE, "s") + describe("S", "s") + SYNC,
        parse(THREE, "s") + SYNC,
        query("BEGIN"),
        bind(portal="p", statement="s") + bind(portal="q", statement="s") + execute("p", 1) + SYNC,
        execute("q", 2) + execute("p") + message("C", b"Pp\0") + message("C", b"Sgone\0") + SYNC,
        query("FETCH ALL FROM q"),
        query("COMMIT"),
        execute("q") + SYNC,
        query("DEALLOCATE s"),
        bind(statement="s") + SYNC,
    ],
    "skips to sync": [
        parse(ADD) + bind() + execute() + parse("SELECT x") + bind() + execute() + SYNC,
        COUNT,
    ],
    "bad binds": [
        parse("SELECT 1; SELECT 2") + SYNC,
        parse("SELECT id FROM Note WHERE id = $1") + bind() + SYNC,
        bind(b"x") + SYNC,
        bind(b"1", formats=[1]) + SYNC,
        bind(b"1", formats=[0, 0]) + SYNC,
        bind(None) + execute() + SYNC,
        parse("SELECT $1::text") + bind(b"\xff") + SYNC,
        message("B", b"\0") + SYNC,
        describe("X") + SYNC,
    ],
    "cursors": [
        query(f"DECLARE c CURSOR FOR {THREE}"),
        query(
            f"BEGIN; DECLARE c NO SCROLL CURSOR FOR {THREE}; DECLARE h CURSOR WITH HOLD FOR {THREE}"
        ),
        query("MOVE 1 IN c; FETCH c; FETCH 5 c; FETCH c; FETCH ABSOLUTE 2 h; COMMIT"),
        query("FETCH c"),
        parse("FETCH ALL h") + bind() + describe("P") + execute() + SYNC,
        query("CLOSE h; CLOSE h"),
    ],
    "cursors and savepoints": [
        query(f"BEGIN; DECLARE a CURSOR FOR {THREE}; SAVEPOINT s"),
        query(f"DECLARE b CURSOR WITH HOLD FOR {THREE}; ROLLBACK TO s; FETCH a; COMMIT; FETCH b"),
    ],
    "modes": [
        query("BEGIN ISOLATION LEVEL READ COMMITTED; SELECT 1"),
        query("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE"),
        query("ROLLBACK; BEGIN READ ONLY; SELECT 1; SET TRANSACTION READ WRITE"),
        query(f"ROLLBACK; BEGIN READ ONLY; RESET ALL; {ADD}"),
        query(f"ROLLBACK; BEGIN; SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY; {ADD}; END"),
        query(ADD),
    ],
    "variables": [
        query("SET application_name = 'a'"),
        query("BEGIN; SET application_name = 'b'"),
        query("ROLLBACK"),
        query("BEGIN READ ONLY; SET LOCAL statement_timeout = 90000; SHOW statement_timeout"),
        query(ADD),
        query("ROLLBACK; SHOW statement_timeout"),
        query("SET nothing = 1"),
        query("SET statement_timeout = 'soon'"),
        query("DISCARD ALL"),
    ],
    "copy": [
        COPY + message("d", b"1\ta\n2") + message("H") + message("d", b"\tb\n") + message("c"),
        COPY + message("d", b"3\tc\n") + message("f", b"no\0"),
        COPY + message("d", b"3\n") + message("c") + message("d", b"late"),
        COPY + message("d", b"x\tc\n") + message("c"),
        parse("COPY Note FROM STDIN") + bind() + execute() + SYNC + message("c") + SYNC,
        query("COPY Note TO STDOUT (FORMAT csv, HEADER)"),
        query("COPY Note TO STDOUT (FORMAT binary)"),
    ],
}
ERRORS = [
    "SELECT 1; SELECT é, (1 FROM Note",
    "SELECT 'é',\n  nothing FROM Note",
    "SELECT 1 FROM Nothing",
    "SELECT id FROM Note a, Note b",
    "SELECT nothing(1)",
    "SELECT n.id FROM Note",
    "SELECT id, count(*) FROM Note",
    "SELECT 1 FROM Note WHERE id = body",
    "SELECT 1 FROM Note WHERE id = 'x'",
    "SELECT 1 FROM Note WHERE id",
    "SELECT $1",
    "SELECT 'nothing'::regclass",
    "SELECT 'soon'::date",
    "COPY (SELECT nothing FROM Note) TO STDOUT",
    "BEGIN; DECLARE c CURSOR FOR SELECT nothing",
    "INSERT INTO Note (nothing) VALUES (1)",
]
VALUES = """SELECT -5::int8, 'é\t"\\'::text, true, date '1999-12-31',
    timestamp '1969-01-02 03:04:05.06',
  NULL::int8, 0.1::float8, 1e15::float8, 1e-5::float8, 123456789012345::float8, '-inf'::float8,
  0.00, -16.70, 10000.0, 0.00001, 123456789.123456789, 100000000::numeric"""


@pytest.fixture(scope="module")
def postgres():
    with cluster() as running:
        yield running


@pytest.fixture
def both(server, postgres):
    postgres.psql("DROP TABLE IF EXISTS Note; CREATE TABLE Note(id int8, body text)")
    wires = Wire(server.port), Wire(postgres.port, startup(user="postgres"))
    yield wires
    for wire in wires:
        wire.close()


@pytest.mark.parametrize("name", CONVERSATIONS)
def test_a_conversation_goes_as_with_postgresql(both, name):
    ours, theirs = ([wire.outline(turn) for turn in CONVERSATIONS[name]] for wire in both)
    # PostgreSQL divides constants as it plans, and so fails before it has described the result.
    assert [turn.replace("T 22012", "22012") for turn in ours] == theirs


@pytest.mark.parametrize("sql", ERRORS)
def test_an_error_has_postgresqls_code_and_position(both, sql):
    ours, theirs = (fields_of(dict(wire.ask(query(sql)))["E"]) for wire in both)
    assert (ours["C"], ours["P"]) == (theirs["C"], theirs["P"])


@pytest.mark.parametrize("binary", [0, 1])
def test_values_have_postgresqls_bytes_both_ways(both, binary):
    ours, theirs = (
        dict(wire.ask(parse(VALUES), bind(results=[binary]), execute(), SYNC))["D"] for wire in both
    )
    assert cells_of(ours) == cells_of(theirs)
    oids = [20, 25, 16, 1082, 1114, 20] + [701] * 5 + [1700] * 6
    echo = parse("SELECT " + ", ".join(f"${i + 1}" for i in range(len(oids))), oids=oids)
    values = bind(*cells_of(theirs), formats=[binary], results=[binary])
    assert dict(both[0].ask(echo, values, execute(), SYNC))["D"] == theirs


@pytest.mark.parametrize(
    "options",
    ["", "(FORMAT csv)", "(FORMAT binary)", "CSV HEADER DELIMITER ';' NULL 'x' ESCAPE '\\'"],
)
def test_copy_writes_and_reads_what_postgresql_does(both, options):
    rows = r"(1, E'a\tb\\c\r\nd'), (2, '\.'), (3, NULL), (4, 'x'), (5, 'é,\";'), (NULL, '\N')"
    out = query(f"COPY (SELECT * FROM Note ORDER BY id) TO STDOUT {options}")
    both[1].ask(query(f"INSERT INTO Note VALUES {rows}"))
    data = b"".join(body for kind, body in both[1].ask(out) if kind == "d")
    pieces = [message("d", data[at:][:7]) for at in range(0, len(data), 7)]
    copy = query(f"COPY Note FROM STDIN {options}")
    assert both[0].outline(copy, *pieces, message("c")) == "G <COPY 6> ZI"
    assert both[0].ask(out) == both[1].ask(out)


def test_parameters_get_the_types_of_their_places(server):
    def inferred(sql):
        types = dict(Wire(server.port).ask(parse(sql), describe("S"), SYNC))["t"]
        return [oid for (oid,) in struct.iter_unpack("!I", types[2:])]

    assert inferred(
        "SELECT $1, $2::int FROM Customer c, Sale WHERE $3 = vip AND joined < $4 AND seen > $5 "
        "AND score > $6 AND amount = $7 AND c.id = ANY($8) LIMIT $10"
    ) == [25, 20, 16, 1082, 1114, 701, 1700, 1016, 25, 20]
    assert inferred("INSERT INTO Note VALUES ($2, $1)") == [25, 20]
    assert inferred("Q(a) :- Sale(_, $1, $2, a), a > $3, Customer($1, $4, _, _, _, _)") == [
        20,
        1082,
        1700,
        25,
    ]


def test_a_statement_may_be_rules(server):
    rules = "Q'(n) :- Customer(name: n), n != \"a;b\" // c;\n, n like 'A%'"
    wire = Wire(server.port)
    assert wire.outline(query(f"SELECT 1; {rules}; {rules}")) == "T D <SELECT 1> " * 3 + "ZI"
    assert wire.outline(query(f"COPY ({rules}) TO STDOUT")) == "H d c <COPY 1> ZI"
    assert fields_of(dict(wire.ask(query("SELECT 1; Q(x) :- Nothing(x)")))["E"])["P"] == "19"


def test_a_newer_minor_version_is_negotiated_down(server):
    greeting = Wire(server.port, startup((3 << 16) + 2, **{"_pq_.new": "1"})).greeting
    assert greeting[0] == ("v", struct.pack("!ii", 3 << 16, 1) + b"_pq_.new\0")
    assert greeting[-1] == ("Z", b"I")


def test_an_endless_result_is_fetched_in_parts_and_holds_no_worker(serve):
    server = serve("--workers=1", "--max-queue=2")
    wires = [Wire(server.port) for _ in range(4)]
    first = query("BEGIN") + parse(ENDLESS) + bind(portal="p") + execute("p", 2) + SYNC
    for wire in wires[:3]:
        assert wire.outline(first) + wire.outline() == "<BEGIN> ZT1 2 D D s ZT"
    assert wires[3].outline(first) + wires[3].outline() == "<BEGIN> ZT1 2 53000 ZE"
    assert wires[0].outline(execute("p", 3), SYNC) == "D D D s ZT"
    assert (
        wires[0]
        .outline(query("ROLLBACK; SELECT count(*) FROM generate_series(1, 3000000)"))
        .endswith("D <SELECT 1> ZI")
    )


def metric(server, name):
    with urllib.request.urlopen(f"http://127.0.0.1:{server.http_port}/metrics") as reply:
        lines = dict(line.rsplit(" ", 1) for line in reply.read().decode().splitlines())
    return float(lines.get("mvdb_" + name, 0))


def test_a_client_that_stops_reading_is_dropped_and_frees_its_worker(serve):
    server = serve("--idle-timeout-ms=500")
    wire = Wire(server.port)
    wire.ask(query(ENDLESS), until="D")
    eventually(lambda: metric(server, 'requests_total{status="499"}') == 1)
    assert len(wire.file.read()) < 50 << 20


def test_a_full_queue_refuses_long_queries_and_still_answers_short_ones(serve):
    server = serve("--workers=1", "--max-queue=0")
    first, second = Wire(server.port), Wire(server.port)
    first.socket.sendall(query(SILENT))
    eventually(lambda: metric(server, "queries_running") == 1)
    assert second.outline(query(SILENT)) == "53000 ZI"
    assert second.outline(query("SELECT 1")) == "T D <SELECT 1> ZI"
    first.close()
    eventually(lambda: metric(server, "queries_running") == 0)


def test_a_statement_in_the_queue_times_out_and_can_be_cancelled(serve):
    server = serve("--workers=1")
    first, second = Wire(server.port), Wire(server.port)
    first.socket.sendall(query(SILENT))
    eventually(lambda: metric(server, "queries_running") == 1)
    assert second.outline(query(f"SET statement_timeout = 50; {SILENT}")) == "<SET> 57014 ZI"
    second.socket.sendall(query(SILENT))
    eventually(lambda: metric(server, "queries_queued") == 2)
    second.cancel(server.port)
    assert second.outline() == "57014 ZI"


def test_an_idle_client_does_not_keep_a_long_cursor(serve):
    wire = Wire(serve("--idle-timeout-ms=200").port)
    wire.ask(query(f"DECLARE c CURSOR WITH HOLD FOR {ENDLESS}; FETCH c"))
    assert wire.outline() == "25P03 closed"


def test_only_the_right_key_cancels(server):
    wire = Wire(server.port)
    wire.cancel(server.port)
    wire.socket.sendall(query(SILENT))
    eventually(lambda: metric(server, "queries_running") == 1)
    wire.cancel(server.port, b"\0\0\0\0")
    assert metric(server, "queries_running") == 1
    wire.cancel(server.port)
    assert wire.outline().endswith("57014 ZI")
    assert wire.outline(query("SELECT 1")) == "T D <SELECT 1> ZI"


@pytest.mark.parametrize(
    "bytes_, reply",
    [
        (b"Q\0\0\0\3", "08P01"),
        (b"Q\xff\xff\xff\xff", "08P01"),
        (b"Q\0\x20\0\0", "54000"),
        (b"?", "08P01"),
        (b"Q\0\0\0\x09SEL", "08P01"),
        (COPY + message("d", b"1"), "G 08P01"),
        (query(f"BEGIN; {ADD}"), "<BEGIN> <INSERT 0 1> ZT 25P03"),
        (parse(ADD) + bind() + execute(), "1 2 <INSERT 0 1> 25P03"),
    ],
)
def test_a_bad_or_unfinished_message_ends_only_its_own_connection(serve, bytes_, reply):
    server = serve("--writable", "--idle-timeout-ms=400")
    other = Wire(server.port)
    assert Wire(server.port).outline(bytes_, until="") == reply + " closed"
    assert other.outline(query(ADD)) == "<INSERT 0 1> ZI"


@pytest.mark.parametrize(
    "first, code",
    [
        (b"GET / HTTP/1.1\r\n\r\n", "08P01"),
        (startup(2 << 16), "0A000"),
        (startup(user=""), "28000"),
        (startup(client_encoding="LATIN1"), "22023"),
        (startup(options="-c nothing=1"), "42704"),
    ],
)
def test_a_bad_start_is_refused(server, first, code):
    assert Wire(server.port, b"").outline(first, until="").endswith(code + " closed")


def test_one_connection_too_many_is_told_so(serve):
    server = serve("--max-connections=2")
    wires = eventually(
        lambda: (ws := [Wire(server.port), Wire(server.port)])[1].greeting[-1][0] == "Z" and ws
    )
    assert Wire(server.port, b"").outline(startup()) == "53300 closed"
    assert wires[0].outline(query("SELECT 1")) == "T D <SELECT 1> ZI"


def test_damaged_conversations_harm_nothing(server):
    rng = random.Random(1)
    scripts = [b"".join(turns) for turns in CONVERSATIONS.values()]
    for _ in range(500):
        damaged = bytearray(rng.choice(scripts))
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(len(damaged))] = rng.choice([0, 1, 255, rng.randrange(256)])
        wire = Wire(server.port)
        wire.socket.sendall(damaged)
        wire.socket.shutdown(1)
        wire.file.read()
        wire.close()
    assert metric(server, 'requests_total{status="500"}') == 0
    assert Wire(server.port).outline(query("DELETE FROM Banned")) == "<DELETE 0> ZI"


def test_a_stopping_server_lets_a_writer_finish_and_tells_the_others(server):
    idle, writer = Wire(server.port), Wire(server.port)
    writer.ask(query(f"BEGIN; {ADD}"))
    server.process.terminate()
    assert idle.outline() == "57P01 closed"
    assert writer.outline(query("COMMIT"), until="") == "<COMMIT> ZI 57P01 closed"
