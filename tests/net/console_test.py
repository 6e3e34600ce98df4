"""The console in a real browser. Screenshots are left in the build folder, under screenshots/."""

import shutil
import tempfile
import unittest
from pathlib import Path

from support.browser import CONTROL, DOWN, ENTER, ESCAPE, RELEASE, TAB, Browser
from support.programs import BUILD, SOURCE, build, eventually, serving

MARKUP = '<img src=x onerror=document.title=1>],"probability"'
MATCHES = "Q(shop, supplier) :- Match(a, b), Shop(a, shop), Supplier(b, supplier)."


class Desktop(unittest.TestCase):
    SIZE = 1320, 860

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.browser = Browser(cls.folder)
        cls.addClassCleanup(cls.browser.close)
        (BUILD / "screenshots").mkdir(exist_ok=True)

    def open(self, more_model="", *flags):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copytree(SOURCE / "examples/matching", folder, dirs_exist_ok=True)
        database = build(folder, (folder / "matching.mv").read_text() + more_model)
        self.browser.resize(*self.SIZE)
        self.browser.send("/url", {"url": self.enterContext(serving(database, *flags))})
        if not flags:
            self.browser.await_text("#relations", "Match(shop: int, supplier: int)")

    def tearDown(self):
        width = self.browser.evaluate("document.documentElement.scrollWidth")
        self.assertLessEqual(width, self.SIZE[0])

    def download(self, name):
        path = self.folder / name
        self.browser.click("#download")
        eventually(lambda: path.exists() and path.stat().st_size)
        self.addCleanup(path.unlink)
        return path.read_bytes().decode("utf-8-sig").split("\r\n")[1:-1]

    def ask(self, query):
        self.browser.type("#text", f"{CONTROL}a{RELEASE}{query}{CONTROL}{ENTER}")

    def shoot(self, name):
        self.browser.screenshot(BUILD / f"screenshots/{name}-{self.SIZE[0]}.png")

    def test_an_answer_is_explained_by_keyboard_in_light_and_dark(self):
        browser = self.browser
        self.open()
        self.ask(MATCHES)
        browser.await_text("#summary", "8 answers; exact")
        for selector, key in (
            ("#download", TAB),
            ("tr:focus", DOWN),
            ("tr:focus", DOWN),
            ("tr:focus", ENTER),
        ):
            browser.type(selector, key)
        browser.await_text("#explanation svg", "TwoShops(")
        browser.await_text("#explanation svg", "true")
        browser.await_text(".rule", "view TwoShops(a, b, s) [0] :- Match(a, s), Match(b, s)")
        self.assertTrue(0 <= browser.box("#explanation")["top"] < self.SIZE[1] / 2)
        self.assertEqual(
            browser.texts("#explanation h2")[0],
            ", ".join(browser.texts("#answers tr:nth-child(3) td")[:2]),
        )
        backgrounds = set()
        for scheme in "dark", "light":
            browser.prefer(scheme)
            backgrounds.add(browser.evaluate("getComputedStyle(document.body).backgroundColor"))
            self.shoot(scheme)
        self.assertEqual(len(backgrounds), 2)
        self.assertEqual(
            browser.evaluate(
                """performance.getEntriesByType("resource")
            .filter(entry => !entry.name.startsWith(location.origin)).length"""
            ),
            0,
        )

    def test_an_error_is_marked_at_its_place(self):
        self.open()
        self.ask('Q(a) :-\n  Shop(a, "é"), Mach(a, _).')
        self.browser.await_text("#problem", "did you mean 'Match'")
        self.assertEqual(self.browser.texts("#marks mark"), ["Mach"])
        self.shoot("error")

    def test_data_stays_text_on_the_page_and_in_the_download(self):
        self.open(
            f"uncertain Odd(9007199254740993, '{MARKUP}') [3]. uncertain Odd(-1, '=1+1') [1]."
        )
        self.ask("Q(n, t) :- Odd(n, t)")
        self.browser.await_text("#summary", "2 answers; exact")
        self.assertEqual(
            self.browser.texts("#answers td")[:3], ["9007199254740993", MARKUP, "0.75"]
        )
        self.browser.click("#answers tbody tr")
        self.browser.await_text("#explanation svg", "<img")
        self.browser.await_text("#model", MARKUP)
        self.assertEqual(self.browser.texts("img"), [])
        self.assertEqual(
            self.download("answers.csv"),
            ['9007199254740993,"' + MARKUP.replace('"', '""') + '",0.75', '-1,"\'=1+1",0.5'],
        )

    def test_answers_show_while_they_stream_until_escape(self):
        self.open()
        self.ask("Q(x) :- 1 <= x <= 90000000, 1 <= y <= 900, x + y > 2")
        self.browser.await_text("#summary", "200 of them are shown, and likelier ones may be")
        self.assertEqual(len(self.browser.texts("#answers tbody tr")), 200)
        self.browser.type("#text", ESCAPE)
        self.browser.await_text("#summary", "likelier ones may be missing); stopped early")
        self.assertEqual(self.browser.texts("#download"), ["Download partial CSV"])
        self.assertGreater(len(self.download("answers-partial.csv")), 200)

    def test_the_download_guards_what_the_command_does(self):
        self.open(r'F(" =1+1"). F("\n=2"). F("a=3").')
        self.ask("Q(t) :- F(t)")
        self.browser.await_text("#summary", "3 answers; exact")
        self.assertCountEqual(
            self.download("answers.csv"), ['"\' =1+1",1', '"\'\n=2",1', '"a=3",1']
        )

    def test_long_values_leave_what_matters_in_sight(self):
        long = "https://example.org/" + "very/long/" * 30
        self.open(
            f"""uncertain Page(concat("{long}", i, "/{long}"), 1e300, 1e300, 1e300) [1e9] :-
            1 <= i <= 3. uncertain Sure(1) [p = 0.999999998]."""
        )
        self.ask("Q() :- Sure(1)")
        self.browser.await_text("#answers", "0.999999998")
        self.ask("Q(t, t, t, a / 3, b / 3, c / 3) :- Page(t, a, b, c)")
        self.browser.await_text("#summary", "3 answers")
        self.assertLessEqual(self.browser.box("#answers .gauge")["right"], self.SIZE[0])
        self.shoot("long")
        self.ask("Q() :- Page(_, _, _, _)")
        self.browser.await_text("#summary", "1 answer;")
        self.browser.click("#answers tbody tr")
        self.browser.await_text("#explanation svg", "Page(")
        shown = '[...document.querySelectorAll("#explanation text")].map(e => e.firstChild.data)'
        self.assertEqual(len(set(self.browser.evaluate(shown))), 4)
        self.shoot("labels")

    def test_a_relation_joins_the_draft_and_runs_nothing(self):
        self.open()
        self.browser.type("#text", "Q(a) :- Match(a, b). // so far")
        self.browser.click("#relations button")
        self.assertEqual(
            self.browser.value("#text"), "Q(a) :- Match(a, b), Shop(id, name). // so far"
        )
        self.assertEqual(self.browser.texts("#summary"), [""])

    def test_every_example_runs_and_the_draft_stays_in_the_history(self):
        self.open()
        self.browser.click("#guide summary")
        self.shoot("start")
        self.browser.type("#text", "my draft")
        for i, query in enumerate(self.browser.texts("#examples button")):
            self.browser.click(f"#examples li:nth-child({i + 1}) button")
            eventually(lambda: self.browser.value("#text") == query)
            self.browser.await_text("#summary", "; exact")
        self.browser.send("/refresh", {})
        self.browser.click("#past summary")
        self.browser.click("#history li:last-child button")
        self.assertEqual(self.browser.value("#text"), "my draft")

    def test_completion_fields_and_controls_make_a_query_that_the_url_keeps(self):
        browser = self.browser
        self.open()
        browser.type("#text", "Q(b) :- Ma")
        browser.await_text("#completions", "Match(shop: int, supplier: int)")
        self.shoot("completion")
        browser.type("#text", f"{TAB}a, b), Shop(a, n), n like $name, a >= $id, n != '$no'")
        self.assertEqual(browser.texts("#params label"), ["$name ", "$id "])
        for field, keys in ("[name=name]", "%1%"), ("[name=id]", "1"), ("#limit", "1" + ENTER):
            browser.type(field, keys)
        browser.await_text("#summary", "1 answer, which is the limit")
        url = browser.send("/url")
        browser.send("/url", {"url": "about:blank"})
        browser.send("/url", {"url": url})
        self.assertEqual([browser.value("[name=name]"), browser.value("#limit")], ["%1%", "1"])
        browser.type("#min", "0.95" + ENTER)
        browser.await_text("#summary", "0 answers")

    def test_the_most_likely_world_follows_the_givens(self):
        self.open()
        self.browser.type("#text", "H() :- Match(2, 101). Q(b) :- Match($a, b). given H().")
        self.browser.click("#world")
        self.browser.await_text("#summary", "4 tuples of the most likely world")
        self.assertEqual(self.browser.texts("#answers td")[:4], ["1", "102", "2", "101"])
        self.shoot("world")
        self.browser.type("#text", f"{CONTROL}a{RELEASE}Q(b) :- Match(1, b) given Match(2, 101).")
        self.browser.click("#world")
        self.browser.await_text("#problem", "query:1:21")
        for column, evidence in [(22, ". Given"), (21, " gven")]:
            text = f"Q(b) :- Match(1, b){evidence} Match(2, 101)."
            self.browser.type("#text", f"{CONTROL}a{RELEASE}{text}")
            self.browser.click("#world")
            self.browser.await_text("#problem", f"query:1:{column}")

    def test_a_refusal_offers_intervals_which_are_drawn(self):
        self.open(
            """uncertain A(i) [p = 0.1] :- 1 <= i <= 60. uncertain B(i) [p = 0.1] :- 1 <= i <= 60.
            uncertain E(i, j) [p = 0.02] :- 1 <= i <= 60, 1 <= j <= 60."""
        )
        self.ask("Q() :- A(i), E(i, j), B(j)")
        self.browser.await_text("#problem", "approximate")
        self.browser.click("#offer")
        self.browser.await_text("#summary", "not all exact")
        self.assertGreater(self.browser.box("#answers .range")["width"], 0)
        self.shoot("interval")

    def test_a_count_is_a_chart(self):
        self.open("uncertain C(g, i) [g] :- 1 <= g <= 2, 1 <= i <= 2 * g.")
        self.ask("Q(g, count(i)) :- C(g, i)")
        self.browser.await_text("#chart", "count(i) for 1; 0.25 is left")
        self.assertEqual(self.browser.texts("#chart title"), ["1: 0.5", "2: 0.25"])
        self.browser.click("#answers tbody tr:nth-child(2)")
        self.browser.await_text("#chart", "for 2")
        self.assertEqual(len(self.browser.texts("#chart rect")), 4)
        self.browser.evaluate("scrollTo(0, 0)")
        self.shoot("chart")
        self.ask("N(count(i)) :- C(2, i). Q(n, g) :- N(n), C(g, 1)")
        self.browser.await_text("#chart", "The distribution of n for")
        self.ask("N(count(i)) :- C(2, i). Q(i) :- N(n), n > 3, C(1, i)")
        self.browser.await_text("#summary", "2 answers")
        self.assertEqual(self.browser.texts("#chart"), [""])

    def test_a_token_opens_the_schema_and_the_status(self):
        self.open("", "--query-token", "reader", "--admin-token", "keeper")
        self.browser.await_text("#notice", "needs a valid token")
        self.browser.type("#token", "reader" + ENTER)
        self.browser.await_text("#relations", "Shop(")
        self.browser.type("a[href='#status']", ENTER)
        self.browser.await_text("#notice", "admin_token")
        self.browser.type("#token", f"{CONTROL}a{RELEASE}keeper{ENTER}")
        for part in "2 to 3", "Hot tier", "up to 1 ms":
            self.browser.await_text("#page-status", part)
        self.shoot("status")


class Phone(Desktop):
    SIZE = 375, 667
