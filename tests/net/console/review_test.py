"""The Review page."""

import json
import urllib.request

import pytest

from support.browser import ENTER
from support.programs import eventually, serving

MARKUP = "<img src=x onerror=document.title=1>"
VERDICTS = """
table Verdict(a: {0}, b: {0}, same: bool, reviewer: text).
observe Match(a, b) :- Verdict(a, b, true, _).
observe not Match(a, b) :- Verdict(a, b, false, _).
"""
TRIANGLE = "clustering Match(a, b) [b / 2] :- 1 <= a <= 3, 1 <= b <= 3, a < b."


def post(console, route, **body):
    """As another client."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{console.url}/v1/{route}", json.dumps(body).encode()) as reply:
        return json.load(reply)


def rows(console, query):
    return [answer["values"] for answer in post(console, "query", query=query)["answers"]]


def probability(console, name):
    return post(console, "query", query=f"Q() :- {name}")["answers"][0]["probability"]


def start(console, model="", *flags, example=None):
    console.serve(model, *flags, example=example)
    console.visit(console.url + "/#review")
    return settled(console)


def settled(console):
    """The tuple in question, once the page is ready for a key."""
    eventually(lambda: console.texts("#page-review[aria-busy=false] #question h2"))
    return "".join(console.texts("#question code"))


def press(console, key):
    console.press(key)
    return settled(console)


def assert_moves_are_real(console):
    names = console.texts("#moved td:first-child bdi")
    assert names
    figures = '[...document.querySelectorAll(".rose, .fell")].map(own => own.firstChild.data)'
    for name, now in zip(names, console.evaluate(figures), strict=True):
        assert float(now[2:]) == pytest.approx(probability(console, name), rel=1e-3, abs=1e-12)


def test_a_verdict_is_durable_shows_what_it_moved_and_can_be_undone(console):
    assert start(console, "", "--writable", example="dedup") == "Match(45, 47)"
    cells = console.texts("#question td")
    assert cells[3:6] == ["name", "Fenwyth Timber Ltd", "Fenwyth Freight"]
    assert console.texts("#question tr:nth-child(2) mark") == ["Timber Ltd", "Freight"]
    assert console.texts("#question tr:nth-child(3) mark") == []
    assert len(console.texts("#around circle")) == 5
    before = probability(console, "Match(46, 49)")
    assert press(console, "y") != "Match(45, 47)"
    console.await_text("#moved h2", "Yes to Match(45, 47), saved as version 1")
    assert_moves_are_real(console)
    assert probability(console, "Match(45, 47)") == 1
    console.shoot("review")

    console.reload()
    settled(console)
    assert press(console, "u") == "Match(45, 47)"
    console.await_text("#moved h2", "Yes to Match(45, 47), undone")
    assert_moves_are_real(console)
    assert probability(console, "Match(46, 49)") == pytest.approx(before)
    press(console, "n")
    assert rows(console, "SELECT same FROM Verdict WHERE a = 45") == [[False]]


def test_skipping_changes_nothing_and_the_work_has_an_end(console):
    first = start(console, TRIANGLE + VERDICTS.format("int"), "--writable")
    assert press(console, "s") != first
    assert press(console, "u") == first
    seen = {first, press(console, "s"), press(console, "s"), press(console, "s")}
    assert seen == {"Match(1, 2)", "Match(1, 3)", "Match(2, 3)", ""}
    console.await_text("#question", "but what you skipped")
    assert rows(console, "SELECT * FROM Verdict") == []
    console.click("#question button")
    settled(console)
    console.type("[name=reviewer]", "nyu" + ENTER)
    press(console, "y")
    console.reload()
    settled(console)
    console.click("#yes")
    settled(console)
    console.await_text("#question", "Nothing is left in doubt")
    assert rows(console, "SELECT reviewer FROM Verdict") == [["nyu"], ["nyu"]]


def test_a_second_reviewer_is_noticed_and_a_clash_names_the_verdicts(console):
    own = start(console, TRIANGLE + VERDICTS.format("int"), "--writable")
    others = [pair for pair in ((1, 2), (1, 3), (2, 3)) if f"Match{pair}" != own]
    for a, b in others:
        post(console, "changes", sql=f"INSERT INTO Verdict VALUES ({a}, {b}, true, 'other')")
    console.await_text("#review-note", "This is settled already, at 1.")
    assert press(console, "n") == own
    lines = console.texts("#review-problem li")
    assert {f"Match{pair} is observed true" for pair in others} < set(lines)
    console.shoot("clash")
    assert len(rows(console, "SELECT * FROM Verdict")) == 2


def test_a_verdict_that_someone_else_gave_first_is_not_ours_to_undo(console):
    start(console, TRIANGLE + VERDICTS.format("int"), "--writable")
    own = press(console, "n")
    post(console, "changes", sql=f"INSERT INTO Verdict (a, b, same) VALUES {own[5:-1]}, true)")
    press(console, "y")
    console.await_text("#moved h2", "which someone had said already")
    assert press(console, "u") == own
    assert len(rows(console, "SELECT * FROM Verdict")) == 2


def test_a_key_that_comes_with_the_next_tuple_is_ignored(console):
    start(console, TRIANGLE + VERDICTS.format("int"), "--writable")
    console.evaluate(
        """new MutationObserver(() => setTimeout(() => document.getElementById("yes").click()))
        .observe(document.getElementById("question"), {childList: true})"""
    )
    press(console, "n")
    assert rows(console, "SELECT same FROM Verdict") == [[False]]


def test_the_moves_include_a_change_that_comes_just_before_ours(console):
    own = start(console, TRIANGLE + VERDICTS.format("int"), "--writable")
    a, b = (1, 3) if own == "Match(1, 2)" else (1, 2)
    console.evaluate(
        """void (window.fetch = ((send, sql) => async (path, options) => {
          if (path === "v1/changes") await send(path, {...options, body: JSON.stringify({sql})});
          return send(path, options);
        })(window.fetch.bind(window), arguments[0]))""",
        f"INSERT INTO Verdict VALUES ({a}, {b}, true, 'other')",
    )
    press(console, "y")
    console.await_text("#moved", "Someone else changed the data at the same time")
    assert console.texts(".rose") == ["▲ 1", "▲ 1"]


def test_records_stay_text_and_large_ids_keep_their_digits(console):
    model = f"""Person(9007199254740993, "{MARKUP} Ann"). Person(9007199254740995, "{MARKUP} Bo").
    clustering Match(9007199254740993, 9007199254740995) [1]."""
    start(console, model + VERDICTS.format("int"), "--writable")
    assert console.texts("#question td")[4:] == [f"{MARKUP} Ann", f"{MARKUP} Bo"]
    assert console.texts("#question mark") == ["Ann", "Bo"]
    press(console, "y")
    console.await_text("#journal", "<img")
    assert console.texts("img") == []
    assert rows(console, "SELECT a, b FROM Verdict") == [[9007199254740993, 9007199254740995]]


def test_two_sources_each_show_their_own_records(console):
    start(console, VERDICTS.format("int"), "--writable", example="matching")
    chosen = '[...document.querySelectorAll("#question select")].map(own => own.value)'
    assert console.evaluate(chosen) == ["Shop.id", "Supplier.id"]
    press(console, "n")
    assert_moves_are_real(console)
    console.shoot("linking")


@pytest.mark.parametrize(
    "more, moved",
    [
        (
            """maybe Wheezes(x) [p = 0.9] :- Smokes(x).
            uncertain Fit("17") [1]. observe not Fit(x) :- Said(x, "no"), x != "".""",
            {"Coughs", "Wheezes", "Fit"},
        ),
        ('uncertain Coughs(concat("n", i)) [1] :- 1 <= i <= 6000.', {"Coughs"}),
    ],
    ids=["small", "large"],
)
def test_a_verdict_shows_its_moves_in_other_relations(console, more, moved):
    model = """uncertain Smokes("17") [1]. uncertain Coughs("17") [0.5].
    view Tar(x) [5] :- Smokes(x), Coughs(x).
    table Gold(who: text). observe Smokes(x) :- Gold(x).
    table Said(who: text, answer: text).
    observe Smokes(x) :- Said(x, "yes"). observe not Smokes(x) :- Said(x, a), a = "no"."""
    assert start(console, model + more, "--writable") == 'Smokes("17")'
    console.await_text("#around svg", "Tar(")
    assert console.texts("#destination") == ["Verdicts go into Said."]
    press(console, "n")
    assert set(console.texts("#moved bdi")) == {f'{name}("17")' for name in moved}
    assert ("of those that were compared" in console.texts("#moved")[0]) == (len(moved) == 1)
    assert_moves_are_real(console)


def test_tuples_with_missing_values_do_not_hide_the_others(console):
    lines = "".join(f"{i},,0.5\n" for i in range(25))
    (console.folder / "m.csv").write_text(f"a,b,p\n{lines}99,x,0.3\n")
    model = 'uncertain Match(a: text, b: text) [p = p] from "m.csv".' + VERDICTS.format("text")
    assert start(console, model, "--writable") == 'Match("99", "x")'


def test_the_moves_of_a_sampled_block_are_said_to_be_sampled(console):
    model = "clustering Match(a, b) [1.2] :- 1 <= a <= 20, 1 <= b <= 20, a < b, a != 1."
    model += "clustering Match(1, b) [1] :- 2 <= b <= 20."
    start(console, model + VERDICTS.format("int"), "--writable", "--approximate")
    console.await_text("#question small", "95%")
    press(console, "y")
    console.await_text("#moved", "These probabilities are sampled")
    assert_moves_are_real(console)


def test_a_server_that_only_reads_says_how_to_turn_writing_on(console):
    first = start(console, example="dedup")
    assert console.is_shown("#read-only")
    console.await_text("#read-only", "--writable")
    assert press(console, "y") == first
    assert console.texts("#review-problem") == [""]
    console.server.close()
    port = console.url.rsplit(":", 1)[1]
    console.server.enter_context(serving(console.folder / "db", "--writable", port=int(port)))
    eventually(lambda: not console.is_shown("#read-only"))
    assert press(console, "y") != first


def test_a_model_without_verdicts_is_told_what_to_add(console):
    start(console, example="matching")
    (lines,) = console.texts("#question pre")
    console.visit("about:blank")
    console.server.close()
    assert start(console, lines, "--writable", example="matching").startswith("Match(")
