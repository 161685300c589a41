"""Use a page as someone without a mouse does, and check that everyone can."""

from functools import cache
from pathlib import Path

from playwright.sync_api import expect

from tests.harness import skip_for_missing_program

NARROW = {"width": 360, "height": 700}


def reach(control):
    """By the Tab key alone, from wherever the focus is."""
    expect(control).to_be_enabled()
    page, element = control.page, control.element_handle()
    for _ in range(150):
        # 0 if it has the focus, and else whether it comes after or before what has.
        way = element.evaluate("own => document.activeElement.compareDocumentPosition(own)")
        if way == 0:
            return page.keyboard
        page.keyboard.press("Tab" if way & 4 else "Shift+Tab")
    raise AssertionError(f"The keyboard cannot reach {control}.")


def press(page, name, role="button"):
    reach(page.get_by_role(role, name=name, exact=True).last).press("Enter")


def write(control, text):
    """In a list, typing chooses the entry that starts so."""
    reach(control).type(text)


@cache
def axe():
    if not (path := Path(__file__).parents[3] / "node_modules/axe-core/axe.min.js").exists():
        skip_for_missing_program(
            "The tests of accessibility need Node.js, with which make installs axe-core."
        )
    return path.read_text()


def assert_accessible(page):
    """Once every picture is there, and with no error on the page."""
    expect(page.get_by_text("Drawing…")).to_have_count(0)
    assert page.locator(".fault:visible").all_inner_texts() == []
    if not page.evaluate("'axe' in window"):
        page.evaluate(axe())
    found = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
    assert [(own["id"], own["nodes"][0]["html"]) for own in found] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
