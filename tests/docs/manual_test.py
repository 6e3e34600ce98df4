"""Runs the manual's examples and compares their output.

A fenced block whose opening line has `title=NAME` is written to that file. In a `console` block,
lines that start with `$ ` are commands, with any that continue them, and the rest is their output.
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
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)


def comparable(text):
    """Without times, and without the digits that depend on the order of rounding."""
    text = re.sub(r'"elapsed_ms":[\d.e-]+', '"elapsed_ms":0', text)
    text = re.sub(r" +$", "", text, flags=re.M)
    return re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.10g}", text)


class Manual(unittest.TestCase):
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

    def test_every_example_prints_what_the_manual_shows(self):
        self.maxDiff = None
        pages = [SOURCE / "README.md", *SOURCE.glob("docs/*.md")]
        counts = {page.name: self.run_page(page) for page in pages}
        self.assertGreater(counts["README.md"], 0)
        self.assertGreater(counts["tutorial.md"], 8)

    def test_every_link_leads_to_a_file(self):
        for page in [SOURCE / "README.md", *SOURCE.glob("docs/*.md")]:
            for target in re.findall(r"\]\((?!http|#)([^)#]+)", BLOCK.sub("", page.read_text())):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")

    def test_the_embedding_example_runs(self):
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(
                [BUILD / "tests/embedding", SOURCE / "examples/weather.mv"],
                cwd=folder,
                capture_output=True,
                text=True,
            )
        self.assertRegex(done.stdout, r"^Rain\(3\) 0\.\d+\n(Rain.*\n){4}$")
