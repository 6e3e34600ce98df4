"""The console in a real browser. Screenshots are left in the build folder, under screenshots/."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from support.browser import CONTROL, DOWN, ENTER, ESCAPE, RELEASE, TAB, Browser
from support.programs import BUILD, MVDB, SOURCE, await_port, build, eventually, free_port

MARKUP = '<img src=x onerror=document.title=1>],"probability"'
MATCHES = "Q(shop, supplier) :- Match(a, b), Shop(a, shop), Supplier(b, supplier)."


class Console(unittest.TestCase):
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
        port = free_port()
        server = self.enterContext(
            subprocess.Popen(
                [
                    MVDB,
                    "serve",
                    database,
                    "--listen",
                    f"127.0.0.1:{port}",
                    "--log-level=warn",
                    *flags,
                ]
            )
        )
        self.addCleanup(server.terminate)
        await_port(port)
        self.browser.send("/url", {"url": f"http://127.0.0.1:{port}/"})

    def ask(self, query):
        self.browser.type("#text", f"{CONTROL}a{RELEASE}{query}{CONTROL}{ENTER}")

    def shoot(self, name):
        self.browser.screenshot(BUILD / f"screenshots/{name}.png")

    def test_an_answer_is_explained_by_keyboard_in_light_and_dark(self):
        browser = self.browser
        self.open()
        browser.await_text("#relations", "Match(shop: int, supplier: int)")
        self.ask(MATCHES)
        browser.await_text("#summary", "8 answers; exact")
        for selector, key in (
            ("#params", TAB),
            ("tr:focus", DOWN),
            ("tr:focus", DOWN),
            ("tr:focus", ENTER),
        ):
            browser.type(selector, key)
        browser.await_text("#explanation svg", "TwoShops(")
        browser.await_text("#explanation svg", "true")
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
        self.browser.click("#download")
        download = self.folder / "answers.csv"
        eventually(lambda: download.exists() and download.stat().st_size)
        self.assertEqual(
            download.read_text("utf-8-sig").splitlines()[1:],
            ['9007199254740993,"' + MARKUP.replace('"', '""') + '",0.75', '-1,"\'=1+1",0.5'],
        )

    def test_answers_show_while_they_stream_until_escape(self):
        self.open()
        self.ask("Q(x) :- 1 <= x <= 90000000, 1 <= y <= 900, x + y > 2")
        self.browser.await_text("#summary", "are shown); running")
        self.assertEqual(len(self.browser.texts("#answers tbody tr")), 200)
        self.browser.type("#text", ESCAPE)
        self.browser.await_text("#summary", "stopped early")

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
