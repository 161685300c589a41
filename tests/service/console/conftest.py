import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import skip_for_missing_program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        skip_for_missing_program(
            "The console's tests need Chromium on PATH, or its path in CHROMIUM."
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser, local):
    """Any error in its console, and any request to another host, fails the test."""
    page, faults = browser.new_page(base_url=local.url), []
    page.refusals = 0
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on(
        "request",
        lambda sent: (
            sent.url.removeprefix("blob:").startswith((local.url, "data:"))
            or faults.append(sent.url)
        ),
    )
    yield page
    page.close()
    assert [fault for fault in faults if "status of 4" not in str(fault)] == []
    assert len(faults) == page.refusals
