"""Each test of the console runs in both browsers, at the width of a desktop and of a phone.

Screenshots are left in the build folder, under screenshots/.
"""

import contextlib
import shutil

import pytest

from support.browser import CONTROL, ENTER, Browser
from support.chromium import Chromium
from support.firefox import Firefox
from support.programs import BUILD, SOURCE, build, eventually, serving

SIZES = {"desktop": (1320, 860), "phone": (375, 667)}


class Console(Browser):
    def __init__(self, driver, downloads, size, folder):
        super().__init__(driver)
        self.downloads, self.folder = downloads, folder
        self.width, self.height = size
        self.server = contextlib.ExitStack()
        self.url = ""
        driver.resize(*size)

    def serve(self, more_model="", *flags, example="matching"):
        """With no example, `more_model` is the whole model."""
        if example:
            shutil.copytree(SOURCE / "examples" / example, self.folder, dirs_exist_ok=True)
            more_model = (self.folder / f"{example}.mv").read_text() + more_model
        sampling = ["--approximate", "--sampling-time-ms=300"] if "--approximate" in flags else []
        database = build(self.folder, more_model, *sampling)
        self.url = self.server.enter_context(serving(database, *flags))

    def open(self, more_model="", *flags):
        self.serve(more_model, *flags)
        self.visit(self.url)
        if "--query-token" not in flags:
            self.await_text("#relations", "Match(shop: int, supplier: int)")

    def ask(self, query):
        self.retype("#text", f"{query}{CONTROL}{ENTER}")

    def download(self, name):
        """The lines after the heading."""
        path = self.downloads / name
        self.click("#download")
        eventually(lambda: path.exists() and path.stat().st_size)
        lines = path.read_bytes().decode("utf-8-sig").split("\r\n")[1:-1]
        path.unlink()
        return lines

    def shoot(self, name):
        browser = type(self.driver).__name__.lower()
        (BUILD / "screenshots").mkdir(exist_ok=True)
        self.screenshot(BUILD / f"screenshots/{name}-{browser}-{self.width}.png")


@pytest.fixture(scope="session", params=[Chromium, Firefox], ids=["chromium", "firefox"])
def driver_and_folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    with contextlib.closing(request.param(folder)) as driver:
        yield driver, folder


@pytest.fixture(params=SIZES)
def console(request, driver_and_folder, tmp_path):
    console = Console(*driver_and_folder, SIZES[request.param], tmp_path)
    with console.server:
        yield console
        width = console.evaluate("innerWidth")
        overflow = console.evaluate("document.body.scrollWidth - document.body.clientWidth")
        console.evaluate("[localStorage.clear(), sessionStorage.clear()]")
        console.visit("about:blank")
    assert (width, overflow) == (console.width, 0)
