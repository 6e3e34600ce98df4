"""The flags and the JSON replies of release 0.1.0 still hold.

flags.json and replies.json were recorded from that release, and never change. A later release
may add flags and fields. A reply's "*" stands for a value that differs from run to run.
"""

import json
import re
import subprocess
import tempfile
import unittest
import urllib.error
import urllib.request
from pathlib import Path

from support.programs import MVDB, await_port, build, free_port

HERE = Path(__file__).parent


def flags_of(subcommand):
    words = [MVDB, *subcommand.split(), "--help"]
    text = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    return re.findall(r"^ +(?:-\w,)?(--[a-z-]+)", text, re.MULTILINE)


def ask(case, database, port):
    """The status and the JSON lines of one recorded request."""
    if "command" in case:
        words = [database if word == "DB" else word for word in case["command"]]
        done = subprocess.run([MVDB, *words], capture_output=True, text=True)
        status, text = done.returncode, done.stdout
    else:
        body = json.dumps(case["body"]).encode() if "body" in case else None
        url = f"http://127.0.0.1:{port}{case['path']}"
        request = urllib.request.Request(url, body, case.get("headers", {}))
        try:
            reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as refusal:
            reply = refusal
        with reply:
            status, text = reply.status, reply.read().decode()
    return {"status": status, "lines": [json.loads(line) for line in text.splitlines()]}


class ReleasedInterfaces(unittest.TestCase):
    def assert_holds(self, got, want, path):
        if isinstance(want, dict):
            for key, value in want.items():
                self.assertIn(key, got, path)
                self.assert_holds(got[key], value, f"{path}.{key}")
        elif isinstance(want, list):
            self.assertEqual(len(got), len(want), path)
            for place, value in enumerate(want):
                self.assert_holds(got[place], value, f"{path}[{place}]")
        elif isinstance(want, float):
            self.assertAlmostEqual(got, want, delta=1e-12, msg=path)
        elif want != "*":
            self.assertEqual(got, want, path)

    def test_every_flag_is_still_there(self):
        for subcommand, flags in json.loads((HERE / "flags.json").read_text()).items():
            self.assertEqual(set(flags.split()) - set(flags_of(subcommand)), set(), subcommand)

    def test_every_field_keeps_its_value(self):
        with tempfile.TemporaryDirectory() as folder:
            database = build(Path(folder), (HERE / "model.mv").read_text())
            port = free_port()
            listen = ["--listen", f"127.0.0.1:{port}", "--log-level", "error"]
            with subprocess.Popen([MVDB, "serve", database, *listen]) as server:
                try:
                    await_port(port)
                    for case in json.loads((HERE / "replies.json").read_text()):
                        name = str(case.get("command") or case["path"])
                        self.assert_holds(ask(case, database, port), case["reply"], name)
                finally:
                    server.terminate()
