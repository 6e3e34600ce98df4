"""Runs the manual's examples and compares their output.

A fenced block whose opening line has `title=NAME` is written to that file. In a `console` block,
lines that start with `$ ` are commands, with any that continue them after a backslash or in single
quotes. The rest is their output.
"""

import os
import re
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from support.programs import BUILD, SOURCE, await_port, free_port

BLOCK = re.compile(r"^```(\w*)(?: title=(\S+))?\n(.*?)^```$", re.M | re.S)
COMMAND = re.compile(r"^\$ ((?:[^'\n\\]|\\(?s:.)|'[^']*')*)\n((?:(?!\$ ).*\n)*)", re.M)
LINK = re.compile(r"\]\((?!http)([^)# ]*)#?([^) ]*)\)")
PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def comparable(text):
    """Without times, and without the digits that depend on the order of rounding."""
    text = re.sub(r'"elapsed_ms":[\d.e-]+', '"elapsed_ms":0', text)
    text = re.sub(r" +$", "", text, flags=re.M)
    return re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.10g}", text)


class Manual(unittest.TestCase):
    maxDiff = None

    def run_page(self, page):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copytree(SOURCE / "examples", folder / "examples")
        (folder / "build").symlink_to(BUILD)
        port = free_port()
        variables = {
            **os.environ,
            "PATH": f"{BUILD}:/usr/bin",
            "no_proxy": "*",
            "MVDB_LISTEN": f"127.0.0.1:{port}",
            "MVDB_LOG_LEVEL": "warn",
        }
        page_text = page.read_text().replace(":8080", f":{port}")
        page_text = page_text.replace(":5433", f":{free_port()}")
        count = 0
        for kind, title, text in BLOCK.findall(page_text):
            if title:
                (folder / title).write_text(text)
            for command, output in COMMAND.findall(text) if kind == "console" else []:
                count += 1
                if command.startswith("cd "):
                    folder /= command.removeprefix("cd ")
                    continue
                if command.endswith("&"):
                    server = self.enterContext(
                        subprocess.Popen(
                            ["bash", "-c", "exec " + command[:-1]], cwd=folder, env=variables
                        )
                    )
                    self.addCleanup(server.send_signal, signal.SIGTERM)
                    await_port(port)
                    continue
                done = subprocess.run(
                    ["bash", "-c", command],
                    cwd=folder,
                    env=variables,
                    text=True,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                )
                with self.subTest(page=page.name, command=command):
                    self.assertEqual(comparable(done.stdout), comparable(output))
                    self.assertEqual(done.returncode != 0, output.startswith("error:"))
        return count

    def test_every_link_leads_to_a_file_and_a_heading(self):
        for page in PAGES:
            for path, anchor in LINK.findall(BLOCK.sub("", page.read_text())):
                target = page.parent / path if path else page
                with self.subTest(page=page.name, link=f"{path}#{anchor}"):
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors(target))

    def test_the_readme_lists_every_page(self):
        listed = {SOURCE / path for path, _ in LINK.findall(PAGES[0].read_text())}
        self.assertEqual(set(PAGES[1:]) - listed, set())

    def test_the_embedding_example_runs(self):
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(
                [BUILD / "tests/embedding", SOURCE / "examples/weather.mv"],
                cwd=folder,
                capture_output=True,
                text=True,
            )
        self.assertRegex(done.stdout, r"^Rain\(3\) 0\.\d+\n(Rain.*\n){4}$")


def add_test(page):
    """So `-k` picks a page by its folder and name, as in `-k guides_sql`."""

    def test(self):
        count = self.run_page(page)
        self.assertEqual(count > 0, "```console" in page.read_text())

    setattr(Manual, f"test_the_examples_of_{page.parent.name}_{page.stem}", test)


for each in PAGES:
    add_test(each)
