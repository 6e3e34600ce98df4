"""Headless Firefox, through its own Marionette protocol, since Debian has no geckodriver."""

import json
import os
import socket
import subprocess

from support.programs import await_port, free_port


class Firefox:
    def __init__(self, folder):
        """Its profile and its downloads go into the folder."""
        port = free_port()
        preferences = {
            "marionette.port": port,
            "network.dns.disabled": True,
            "network.proxy.type": 0,
            "browser.download.folderList": 2,
            "browser.download.dir": str(folder),
            "browser.download.alwaysOpenPanel": False,
            "focusmanager.testmode": True,
        }
        profile = folder / "profile"
        profile.mkdir()
        (profile / "user.js").write_text(
            "".join(f'user_pref("{k}", {json.dumps(v)});\n' for k, v in preferences.items())
        )
        flags = ["--headless", "--marionette", "--remote-allow-system-access", "--no-remote"]
        self.process = subprocess.Popen(
            ["firefox-esr", *flags, "--profile", profile],
            env={**os.environ, "HOME": str(folder)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        await_port(port)
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.replies = self.socket.makefile("rb")
        self.receive()
        self.send("NewSession")

    def receive(self):
        """A message is its length, a colon, and JSON."""
        digits = b""
        while (byte := self.replies.read(1)) not in (b":", b""):
            digits += byte
        return json.loads(self.replies.read(int(digits)))

    def request(self, name, fields):
        message = json.dumps([0, 0, name, fields]).encode()
        self.socket.sendall(b"%d:%s" % (len(message), message))
        _, _, error, result = self.receive()
        assert error is None, error
        return (result or {}).get("value")

    def send(self, command, **fields):
        return self.request(f"WebDriver:{command}", fields)

    def run_in_browser(self, script):
        self.request("Marionette:SetContext", {"value": "chrome"})
        self.send("ExecuteScript", script=script, args=[])
        self.request("Marionette:SetContext", {"value": "content"})

    def prefer(self, scheme):
        name = "layout.css.prefers-color-scheme.content-override"
        self.run_in_browser(f'Services.prefs.setIntPref("{name}", {int(scheme == "light")})')

    def resize(self, width, height):
        """A window cannot be as narrow as a phone, so the page gets a size of its own in it."""
        self.send("SetWindowRect", width=1400, height=1100)
        size = f"width: {width}px; height: {height}px; min-width: 0; min-height: 0"
        self.run_in_browser(f'gBrowser.selectedBrowser.style.cssText = "{size}"')

    def close(self):
        self.request("Marionette:Quit", {})
        self.replies.close()
        self.socket.close()
        self.process.wait()
