"""A whole desktop: a window manager, a browser in front, and the question above it."""

import os
import signal

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imsave
from playwright.sync_api import sync_playwright

from bci_online.selection.pointing import SCREEN
from bci_online.wording import MARKS, REST_MARK
from tests.support.browser import FLAGS, find_browser
from tests.support.desktop import Link, Person, Screen
from tests.support.harness import end, xvfb
from tests.support.running import wait_for

pytestmark = [pytest.mark.slow, xvfb]

PAGE = """<body style="margin: 0; height: 3000px; font: 14px/16px sans-serif; background: #ddd">
  <a id="link" href="#followed" style="position: fixed; left: 1500px; top: 300px">A small link</a>
  <input id="slider" type="range" value="0"
    style="position: fixed; left: 300px; top: 600px; width: 600px">
  <input id="field" style="position: fixed; left: 900px; top: 150px; height: 34px">"""
CENTRE = """([id, across]) => {
  const { left, top, width, height } = document.getElementById(id).getBoundingClientRect();
  return [screenX + left + across * width, screenY + outerHeight - innerHeight + top + height / 2];
}"""


def marks_in(picture):
    colours = [np.round(255 * np.array(to_rgb(each.colour))) for each in (*MARKS, REST_MARK)]
    return sum((picture[::3, ::3] == colour).all(axis=-1).sum() > 20 for colour in colours)


def test_a_person_follows_a_link_scrolls_drags_types_and_points_again(own):
    screen = own(Screen(*SCREEN))
    with sync_playwright() as playwright:
        flags = [*FLAGS, "--disable-gpu", "--ozone-platform=x11", "--start-maximized"]
        browser = playwright.chromium.launch(
            executable_path=find_browser(), args=flags, headless=False, env=screen.env
        )
        (page := browser.new_page(no_viewport=True)).set_content(PAGE)
        wait_for(lambda: page.evaluate("outerWidth") == SCREEN[0])
        person = Person("pointer", link := Link(own, "mouse", screen))

        def look(name):
            """Every answer's colour must be on the screen."""
            person.until_asked()
            wait_for(lambda: marks_in(screen.picture()) == 5, explain=lambda: link.receiver.errors)
            if folder := os.environ.get("BCI_ONLINE_PICTURES"):
                imsave(f"{folder}/{name}.png", screen.picture())

        def point(name, across=0.5, size=16, then="click"):
            person.point(np.divide(page.evaluate(CENTRE, [name, across]), SCREEN), size, then)

        look("start")
        point("link")
        page.wait_for_function("location.hash === '#followed'")
        look("link")
        person.pick("scroll", "scroll_down", "scroll_down")
        page.wait_for_function("scrollY > 100")
        look("scroll")
        person.pick("leave")
        point("slider", 0.02, then="more")
        person.pick("press")
        point("slider", 0.8)
        page.wait_for_function("Math.abs(slider.value - 80) < 4")
        point("field", size=30)
        person.pick("type", "h", "i")
        look("type")
        person.pick("leave", "keys", "select_all", "backspace", "leave", "type", "o", "k", "leave")
        page.wait_for_function("field.value === 'ok'")
        point("slider", 0.3)
        page.wait_for_function("Math.abs(slider.value - 30) < 4")
        look("again")

        link.tell(state="paused", reason="Paused by a person.", question=None)
        wait_for(lambda: (screen.picture() == (0xB4, 0x23, 0x23)).all(axis=-1).sum() > 1000)
        link.receiver.process.kill()
        wait_for(lambda: not (screen.picture() == (0xB4, 0x23, 0x23)).all(axis=-1).any())
        browser.close()


def test_a_toolkit_that_cannot_start_is_told_and_the_receiver_goes_on(own):
    (screen := own(Screen(640, 480))).env["QT_QPA_PLATFORM"] = "none such"
    link = Link(own, "mouse", screen, labels={"a": "A"})
    link.receiver.said("cannot be shown above other windows")
    link.pick("click")
    assert end(link.receiver, signal.SIGTERM) == 0
