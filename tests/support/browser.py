"""A headless browser, as a user would work it. Its driver speaks the browser's protocol."""

import base64

from support.programs import eventually

BACKSPACE, CONTROL, TAB, ENTER, ESCAPE, DOWN = "\ue003\ue009\ue004\ue007\ue00c\ue015"


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def visit(self, url):
        self.driver.send("Navigate", url=url)

    def reload(self):
        self.driver.send("Refresh")

    def evaluate(self, expression, *arguments):
        return self.driver.send("ExecuteScript", script=f"return {expression}", args=arguments)

    def texts(self, selector):
        return self.evaluate(
            "[...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
        )

    def await_text(self, selector, part):
        eventually(
            lambda: any(part in text for text in self.texts(selector)),
            lambda: (part, self.texts(selector), self.texts("[role=alert]")),
        )

    def element(self, selector):
        found = self.driver.send("FindElement", using="css selector", value=selector)
        return next(iter(found.values()))

    def click(self, selector):
        self.driver.send("ElementClick", id=self.element(selector))

    def type(self, selector, keys):
        self.driver.send("ElementSendKeys", id=self.element(selector), text=keys)

    def retype(self, selector, keys):
        self.type(selector, CONTROL + "a")
        self.type(selector, keys)

    def press(self, key):
        """Wherever the focus is."""
        strokes = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp")]
        self.driver.send("PerformActions", actions=[{"type": "key", "id": "k", "actions": strokes}])

    def box(self, selector):
        script = "document.querySelector(arguments[0]).getBoundingClientRect().toJSON()"
        return self.evaluate(script, selector)

    def is_shown(self, selector):
        return self.box(selector)["height"] > 0

    def value(self, selector):
        return self.evaluate("document.querySelector(arguments[0]).value", selector)

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.driver.send("TakeScreenshot", full=False)))
