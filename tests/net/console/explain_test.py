"""The panel that explains an answer."""

from support.browser import DOWN, ENTER, TAB
from support.programs import eventually


def explain(console, query, row=1):
    console.ask(query)
    console.await_text("#summary", "; exact")
    console.click(f"#answers tbody tr:nth-child({row}) td")


def test_an_answer_is_explained_by_keyboard_in_light_and_dark(console):
    console.open()
    console.ask("Q(shop, supplier) :- Match(a, b), Shop(a, shop), Supplier(b, supplier).")
    console.await_text("#summary", "8 answers; exact")
    console.type("#answers tbody tr", TAB)
    for key in DOWN, ENTER:
        console.press(key)
    console.await_text("#explanation svg", "TwoShops(")
    console.await_text("#explanation svg", "true")
    console.await_text(".rule", "view TwoShops(a, b, s) [0] :- Match(a, s), Match(b, s)")
    assert -1 < console.box("#explanation")["top"] < console.height / 2
    chosen = console.texts("#answers tr:nth-child(3) td")[:2]
    assert console.texts("#explanation h2")[0] == ", ".join(chosen)
    for scheme, colour in ("dark", "rgb(19, 23, 29)"), ("light", "rgb(255, 255, 255)"):
        console.driver.prefer(scheme)
        script = "getComputedStyle(document.body).backgroundColor"
        eventually(lambda: console.evaluate(script) == colour)
        console.shoot(scheme)
    sources = console.evaluate('performance.getEntriesByType("resource").map(own => own.name)')
    assert all(source.startswith(console.url) for source in sources)


def test_a_mean_is_explained_by_the_tuples_that_move_it(console):
    console.open()
    explain(console, "Q(expected(count(s))) :- Match(s, b).")
    console.await_text("#explanation h2", "What would move the mean most")
    _, influence, present, absent = console.texts("#explanation td")[:4]
    assert abs(float(present) - float(absent) - float(influence)) < 0.002
    assert 3 < float(present) <= 4


def test_givens_are_named_and_every_sign_has_a_legend(console):
    console.open()
    explain(console, "Q(b) :- Match(1, b). given Match(2, 101). // given nothing")
    for part in "Given Match(2, 101).", "before the givens", "A dash", "×0 forbids", "(OBDD)":
        console.await_text("#explanation", part)


def test_an_answer_that_holds_infinity_is_explained(console):
    console.open("uncertain Far(inf) [3].")
    explain(console, "Q(x) :- Far(x)")
    console.await_text("#explanation svg", "Far(inf)")
