"""Headless Chromium, through ChromeDriver's WebDriver protocol."""

import base64
import http.client
import json
import os
import shutil
import subprocess

from support.programs import await_port, eventually, free_port

CONTROL, RELEASE, TAB, ENTER, ESCAPE, DOWN = (
    "\ue009",
    "\ue000",
    "\ue004",
    "\ue007",
    "\ue00c",
    "\ue015",
)


class Browser:
    def __init__(self, folder):
        self.port = free_port()
        self.driver = subprocess.Popen(
            ["chromedriver", f"--port={self.port}"], stdout=subprocess.DEVNULL
        )
        await_port(self.port)
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
            "--disable-background-networking",
            "--disable-component-update",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            f"--user-data-dir={folder}/profile",
            "--window-size=1320,960",
        ]
        options = {
            "binary": shutil.which("chromium"),
            "args": flags + (["--no-sandbox"] if os.geteuid() == 0 else []),
            "prefs": {"download.default_directory": str(folder)},
        }
        self.session = ""
        capabilities = {"alwaysMatch": {"goog:chromeOptions": options}}
        self.session = "/" + self.send("", {"capabilities": capabilities})["sessionId"]

    def send(self, path, body=None, method=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        connection.request(
            method or ("GET" if body is None else "POST"),
            f"/session{self.session}{path}",
            None if body is None else json.dumps(body),
        )
        with connection.getresponse() as reply:
            value = json.load(reply)["value"]
        connection.close()
        assert reply.status == 200, value
        return value

    def close(self):
        self.send("", method="DELETE")
        self.driver.terminate()
        self.driver.wait()

    def evaluate(self, expression, *arguments):
        return self.send("/execute/sync", {"script": f"return {expression}", "args": arguments})

    def texts(self, selector):
        return self.evaluate(
            "[...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
        )

    def await_text(self, selector, part):
        eventually(
            lambda: any(part in text for text in self.texts(selector)),
            lambda: (part, self.texts(selector)),
        )

    def element(self, selector):
        found = self.send("/element", {"using": "css selector", "value": selector})
        return f"/element/{next(iter(found.values()))}"

    def click(self, selector):
        self.send(self.element(selector) + "/click", {})

    def type(self, selector, keys):
        self.send(self.element(selector) + "/value", {"text": keys})

    def prefer(self, scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.send(
            "/goog/cdp/execute",
            {"cmd": "Emulation.setEmulatedMedia", "params": {"features": features}},
        )

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        command = {"cmd": "Emulation.setDeviceMetricsOverride", "params": metrics}
        self.send("/goog/cdp/execute", command)

    def box(self, selector):
        script = "document.querySelector(arguments[0]).getBoundingClientRect().toJSON()"
        return self.evaluate(script, selector)

    def value(self, selector):
        return self.evaluate("document.querySelector(arguments[0]).value", selector)

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.send("/screenshot")))
