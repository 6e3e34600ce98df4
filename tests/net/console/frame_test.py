"""What all pages share: the tabs, the token, and the size of controls."""

from support.browser import BACKSPACE, ENTER
from support.programs import eventually


def test_messages_follow_the_state_of_the_token(console):
    console.open("", "--query-token", "reader", "--admin-token", "keeper")
    console.await_text("#notice", "This server needs a token.")
    for wrong in "wrong", "“reader”":
        console.evaluate('document.getElementById("notice").replaceChildren()')
        console.retype("#token", wrong + ENTER)
        console.await_text("#notice", "That token was not accepted.")
    console.ask("SELECT 1")
    console.await_text("#problem", "That token was not accepted.")
    console.retype("#token", "reader" + ENTER)
    console.await_text("#relations", "Shop(")
    assert console.texts("#notice, #problem") == ["", ""]
    console.click("#tab-status")
    console.await_text("#notice", "admin_token")
    console.retype("#token", "keeper" + ENTER)
    for part in "2 to 3", "Hot tier", "up to 1 ms":
        console.await_text("#page-status", part)
    eventually(lambda: console.is_shown("#page-status"))
    console.shoot("status")
    console.retype("#token", BACKSPACE + ENTER)
    console.await_text("#notice", "This server needs a token.")
    assert not console.is_shown("#page-status")


def test_the_tabs_are_one_row_the_numbers_whole_and_the_controls_large_enough(console):
    console.open()
    console.ask("Q(shop, supplier) :- Match(a, b), Shop(a, shop), Supplier(b, supplier).")
    console.await_text("#answers", "0.8861")
    tabs = [console.box(f"#tab-{name}") for name in ("query", "review", "model", "status")]
    assert len({tab["top"] for tab in tabs}) == 1
    assert all(left["right"] <= right["left"] + 0.1 for left, right in zip(tabs, tabs[1:]))
    assert console.box("#answers .gauge")["right"] <= console.box("#answers")["right"]
    heights = console.evaluate(
        """[...document.querySelectorAll("nav a, button, select, input:not([type=checkbox])")]
        .filter(own => own.checkVisibility()).map(own => own.getBoundingClientRect().height)"""
    )
    assert min(heights) >= (44 if console.width < 480 else 20)
    console.shoot("answers")
