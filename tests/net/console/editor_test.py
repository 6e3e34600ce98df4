"""Writing a query: highlighting, completion, examples and the draft."""

import pytest

from support.browser import ENTER, TAB
from support.programs import eventually


def test_both_languages_are_highlighted_and_an_error_is_marked_at_its_place(console):
    console.open()
    console.ask("select count(*), 'it''s -- so' -- why\nfrom Shop where jd > $x")
    console.type("[name=x]", "1" + ENTER)
    console.await_text("#problem", "did you mean 'id'")
    kinds = {
        ".keyword": ["select", "from", "where"],
        ".function": ["count"],
        ".quoted": ["'it''s -- so'"],
        ".comment": ["-- why"],
        ".relation": ["Shop"],
        ".parameter": ["$x"],
        "mark": ["jd"],
    }
    assert {kind: console.texts(f"#marks {kind}") for kind in kinds} == kinds
    console.shoot("error")
    console.ask('Q(a) :- // select\n  Shop(a, "é"), not Mach(a, _).')
    console.await_text("#problem", "did you mean 'Match'")
    assert console.texts("#marks :is(.keyword, mark)") == ["not", "Mach"]


def test_sql_completes_keywords_tables_and_the_columns_of_an_alias(console):
    console.open()
    console.type("#text", f"sel{TAB}* fr{TAB}su{TAB} s wh{TAB}s.")
    assert console.texts("#completions li") == ["id: int", "name: text"]
    console.shoot("completion")
    console.type("#text", f"n{TAB}")
    assert console.value("#text") == "SELECT * FROM Supplier s WHERE s.name"
    console.retype("#text", "SELECT m.su")
    assert not console.is_shown("#completions")


def test_completion_fields_and_controls_make_a_query_that_the_url_keeps(console):
    console.open()
    console.type("#text", "Q(b) :- Ma")
    console.await_text("#completions", "Match(shop: int, supplier: int)")
    console.type("#text", f"{TAB}a, b), Shop(a, n), n like $name, a >= $id, n != '$no'")
    assert console.texts("#params label") == ["$name ", "$id "]
    for field, keys in ("[name=name]", "%1%"), ("[name=id]", "1"), ("#limit", "1" + ENTER):
        console.type(field, keys)
    console.await_text("#summary", "1 answer, which is the limit")
    url = console.evaluate("location.href")
    console.visit(console.url + "/healthz")
    console.evaluate("sessionStorage.clear()")
    console.visit(url)
    assert [console.value("[name=name]"), console.value("#limit")] == ["%1%", "1"]
    console.type("#min", "0.95" + ENTER)
    console.await_text("#summary", "0 answers")


def test_the_draft_outlives_a_reload_on_another_page(console):
    console.open()
    console.type("#text", "SELECT 1")
    console.click("#tab-model")
    console.reload()
    console.await_text("#model", "TwoShops")
    console.click("#tab-query")
    assert console.value("#text") == "SELECT 1"


@pytest.mark.parametrize(
    "language, expected",
    [
        ("sql", "SELECT * FROM Shop, Supplier"),
        ("rules", "Q(id, name) :- Shop(id, name), Supplier(id2, name2)."),
    ],
)
def test_two_relations_make_a_query_with_answers_and_run_nothing(console, language, expected):
    console.open()
    console.type("#language", language)
    for place in 1, 2:
        console.click(f"#relations li:nth-child({place}) button")
    assert console.value("#text") == expected
    assert console.texts("#summary") == [""]
    console.click("#run")
    console.await_text("#answers", "kettle")


@pytest.mark.parametrize("language", ["sql", "rules"])
def test_every_example_has_answers_and_the_draft_stays_in_the_history(console, language):
    console.serve(example="dedup")
    console.visit(console.url)
    console.await_text("#examples", "the number of clusters")
    console.type("#language", language)
    console.shoot("start")
    console.type("#text", "my draft")
    for i, query in enumerate(console.texts("#examples button")):
        console.click(f"#examples li:nth-child({i + 1}) button")
        eventually(lambda: console.value("#text") == query)
        console.await_text("#summary", "; exact")
        assert console.texts("#answers td")
    console.reload()
    console.click("#past summary")
    console.click("#history li:last-child button")
    assert console.value("#text") == "my draft"
