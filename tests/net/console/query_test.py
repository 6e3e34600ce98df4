"""Running a query, and its table of answers."""

from support.browser import ENTER, ESCAPE
from support.programs import eventually

MARKUP = '<img src=x onerror=document.title=1>],"probability"'
ENDLESS = "Q(x) :- 1 <= x <= 90000000, 1 <= y <= 900, x + y > 2"


def test_data_stays_text_on_the_page_and_in_the_download(console):
    console.open(f"uncertain Odd(9007199254740993, '{MARKUP}') [3]. uncertain Odd(-1, '=1+1') [1].")
    console.ask("Q(n, t) :- Odd(n, t)")
    console.await_text("#summary", "2 answers; exact")
    assert console.texts("#answers td")[:3] == ["9007199254740993", MARKUP, "0.75"]
    console.click("#answers tbody tr td")
    console.await_text("#explanation svg", "<img")
    quoted = MARKUP.replace('"', '""')
    assert console.download("answers.csv") == [
        f'9007199254740993,"{quoted}",0.75',
        '-1,"\'=1+1",0.5',
    ]
    console.click("#tab-model")
    console.await_text("#model", MARKUP)
    assert console.texts("img") == []


def test_the_download_guards_what_the_command_does(console):
    console.open(r'F(" =1+1"). F("\n=2"). F("a=3").')
    console.ask("Q(t) :- F(t)")
    console.await_text("#summary", "3 answers; exact")
    assert set(console.download("answers.csv")) == {'"\' =1+1",1', '"\'\n=2",1', '"a=3",1'}


def test_each_type_is_shown_as_a_person_writes_it(console):
    console.open()
    console.ask(
        "SELECT date '2024-03-01' AS d, timestamp '2024-03-01 09:30' AS t, "
        "1234567890123456.70 AS n, 1 < 2 AS b, NULL::text AS m, 'null' AS w, 'inf'::float AS f"
    )
    console.await_text("#summary", "1 row; exact")
    shown = ["2024-03-01", "2024-03-01 09:30:00", "1234567890123456.70", "true", "null", "null"]
    assert console.texts("#answers td") == [*shown, "inf"]
    assert console.texts("#answers i") == ["null"]
    assert console.download("answers.csv") == [",".join([*shown[:4], "", '"null"', "inf"])]


def test_answers_show_while_they_stream_until_escape(console):
    console.open()
    console.ask(ENDLESS)
    console.await_text("#place", "1 to 200 of")
    assert len(console.texts("#answers tbody tr")) == 200
    console.type("#text", ", Ma")
    console.await_text("#completions", "Match")
    console.type("#text", ESCAPE)
    assert not console.is_shown("#completions")
    assert console.texts("#summary")[0].endswith("running")
    console.type("#text", ESCAPE)
    console.await_text("#summary", "likelier ones may be missing); stopped early")
    assert console.texts("#download") == ["Download partial CSV"]
    assert len(console.download("answers-partial.csv")) > 200


def test_pages_and_a_filter_reach_every_answer(console):
    console.open("uncertain Many(i, concat('No ', i)) [i] :- 1 <= i <= 450.")
    console.ask("SELECT * FROM Many")
    console.await_text("#summary", "450 answers; exact")
    for first in "250", "50":
        console.click("#next")
        assert console.texts("#answers td")[0] == first
    assert console.texts("#place") == ["401 to 450 of 450"]
    console.type("#filter", "no 44")
    assert console.texts("#place") == ["1 to 11 of 11"]
    assert len(console.download("answers.csv")) == 11


def test_long_values_leave_what_matters_in_sight(console):
    long = "https://example.org/" + "very/long/" * 30
    console.open(f"""uncertain Page(concat("{long}", i, "/{long}"), 1e300, 1e300, 1e300) [1e9] :-
        1 <= i <= 3. uncertain Sure(1) [p = 0.999999998].""")
    console.ask("Q() :- Sure(1)")
    console.await_text("#answers", "0.999999998")
    console.ask("Q(t, t, t, a / 3, b / 3, c / 3) :- Page(t, a, b, c)")
    console.await_text("#summary", "3 answers")
    assert console.box("#answers .gauge")["right"] <= console.width
    console.ask("Q() :- Page(_, _, _, _)")
    console.await_text("#summary", "1 answer;")
    console.click("#answers tbody tr td")
    console.await_text("#explanation svg", "Page(")
    shown = '[...document.querySelectorAll("#explanation text")].map(e => e.firstChild.data)'
    assert len(set(console.evaluate(shown))) == 4


def test_a_refusal_offers_intervals_which_are_counted_and_can_be_listed(console):
    console.open(
        """uncertain A(i) [p = 0.1] :- 1 <= i <= 60. uncertain B(i) [p = 0.1] :- 1 <= i <= 60.
        uncertain E(i, j) [p = 0.02] :- 1 <= i <= 60, 1 <= j <= 60."""
    )
    console.ask("Q(1) :- A(i), E(i, j), B(j). Q(2) :- A(1)")
    console.await_text("#problem", "approximate")
    console.click("#offer")
    console.await_text("#summary", "2 answers; 1 approximate")
    console.click("#only-approximate")
    assert len(console.texts("#answers tbody tr")) == 1
    console.await_text("#answers small", " to ")
    console.shoot("interval")
    console.click("#answers tbody tr td")
    console.await_text("#explanation", "so this answer has none")
    assert "would move" not in console.texts("#explanation")[0]


def test_a_count_is_a_chart(console):
    console.open("uncertain C(g, i) [g] :- 1 <= g <= 2, 1 <= i <= 2 * g.")
    console.ask("Q(g, count(i)) :- C(g, i)")
    console.await_text("#chart", "count(i) for 1; 0.25 is left")
    assert console.texts("#chart title") == ["1: 0.5", "2: 0.25"]
    console.click("#answers tbody tr:nth-child(2) td")
    console.await_text("#chart", "for 2")
    assert len(console.texts("#chart rect")) == 4
    console.ask("N(count(i)) :- C(2, i). Q(n, g) :- N(n), C(g, 1)")
    console.await_text("#chart", "The distribution of n for")
    console.ask("SELECT count(*) AS many FROM C")
    console.await_text("#chart", "The distribution of many")
    console.ask("N(count(i)) :- C(2, i). Q(i) :- N(n), n > 3, C(1, i)")
    console.await_text("#summary", "2 answers")
    assert console.texts("#chart") == [""]


def test_the_most_likely_world_has_the_rows_of_the_query_under_its_givens(console):
    console.open()
    console.type("#text", "Q(b) :- Match(2, b). given Match(1, 102).")
    console.click("#world")
    console.await_text("#summary", "1 row in the most likely world, given Match(1, 102).")
    console.await_text("#summary", "counts every uncertain tuple of the model")
    assert console.texts("#answers td") == ["101"]
    assert console.download("world.csv") == ["101"]
    console.retype("#text", "SELECT supplier FROM Match ORDER BY 1 DESC LIMIT 2")
    console.click("#world")
    console.await_text("#summary", "2 rows in the most likely world.")
    assert console.texts("#answers td") == ["104", "103"]
    console.retype("#text", "Q(b) :- Match(1, b) given Match(2, 101).")
    console.click("#world")
    console.await_text("#problem", "query:1:21")


def test_the_plan_lists_the_joins_and_the_methods(console):
    console.open()
    console.type("#text", "SELECT name FROM Match JOIN Supplier ON id = supplier WHERE shop = 2")
    console.click("#plan")
    console.await_text("#summary", "The plan for 2 candidate answers")
    assert {"Supplier", "scan", "lookup"} <= set(console.texts("#answers td"))
    console.shoot("plan")


def test_results_are_marked_as_stale_when_a_parameter_or_the_data_changes(console):
    console.open("", "--writable")
    console.type("#text", "SELECT * FROM Shop WHERE id = $s")
    console.type("[name=s]", "1 " + ENTER)
    console.await_text("#summary", "1 row; exact")
    assert not console.is_shown("#stale")
    console.retype("[name=s]", "3")
    console.await_text("#stale", "The query has changed")
    console.ask("INSERT INTO Shop VALUES ($s + 90, 'Urn')")
    console.await_text("#summary", "Version 1: inserted 1 row, deleted 0 rows")
    assert not console.is_shown("#stale")
    console.ask("SELECT name FROM Shop WHERE id = 93")
    console.await_text("#answers", "Urn")


def test_a_server_that_stops_gets_a_plain_message(console):
    console.open("", "--drain-timeout-ms=1")
    console.ask(ENDLESS)
    console.await_text("#summary", "so far")
    console.server.close()
    eventually(lambda: console.texts("#problem") != [""])
    assert "server" in console.texts("#problem")[0]
    console.click("#run")
    console.await_text("#problem", "The server did not answer.")
