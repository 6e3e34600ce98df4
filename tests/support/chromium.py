"""Headless Chromium, through ChromeDriver."""

import http.client
import json
import os
import shutil
import subprocess

from support.programs import await_port, free_port

PATHS = {
    "Navigate": "/url",
    "Refresh": "/refresh",
    "ExecuteScript": "/execute/sync",
    "FindElement": "/element",
    "ElementClick": "/element/{id}/click",
    "ElementSendKeys": "/element/{id}/value",
    "PerformActions": "/actions",
    "TakeScreenshot": "/screenshot",
}
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1320,960",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]


class Chromium:
    def __init__(self, folder):
        """Its profile and its downloads go into the folder."""
        self.port = free_port()
        self.process = subprocess.Popen(
            ["chromedriver", f"--port={self.port}"], stdout=subprocess.DEVNULL
        )
        await_port(self.port)
        options = {
            "binary": shutil.which("chromium"),
            "args": [*FLAGS, f"--user-data-dir={folder}/profile"],
            "prefs": {"download.default_directory": str(folder)},
        }
        self.session = ""
        body = {"capabilities": {"alwaysMatch": {"goog:chromeOptions": options}}}
        self.session = "/" + self.request("POST", "", body)["sessionId"]

    def request(self, method, path, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        text = json.dumps(body) if method == "POST" else None
        connection.request(method, f"/session{self.session}{path}", text)
        with connection.getresponse() as reply:
            value = json.load(reply)["value"]
        connection.close()
        assert reply.status == 200, value
        return value

    def send(self, command, **fields):
        """`command` is one of WebDriver's, by the name that Firefox has for it."""
        method = "GET" if command == "TakeScreenshot" else "POST"
        return self.request(method, PATHS[command].format(**fields), fields)

    def emulate(self, what, **params):
        self.request("POST", "/goog/cdp/execute", {"cmd": f"Emulation.{what}", "params": params})

    def prefer(self, scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.emulate("setEmulatedMedia", features=features)

    def resize(self, width, height):
        self.emulate(
            "setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )

    def close(self):
        self.request("DELETE", "")
        self.process.terminate()
        self.process.wait()
