"""The console in a real browser."""

import json
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support import TREND, endless_fit

HOSTILE = "<img src=x onerror=alert(1)>'$(id)"


def levels(page):
    return page.locator(".levels strong")


def upload(page, name, text):
    page.goto("/#/datasets")
    page.get_by_label("Or choose one").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    expect(page.locator("figure img")).to_be_visible()
    page.get_by_role("link", name="Fit a model").click()


def test_the_example_by_keyboard_on_a_narrow_screen(page, local):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/")
    page.get_by_role("link", name="API").focus()
    expect(page.get_by_role("button", name="Run an example")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("figure img")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    path, jobs = f"/v1/fits/{page.url.rpartition('/')[2]}", local.ids("jobs")
    page.get_by_label("At year").fill("2100")
    asked = {"at": [{"year": 2100}], "return_periods": [100]}
    expect(levels(page).last).to_contain_text(
        f"{local.client.post(f'{path}/predictions', json=asked).json()['return_levels'][0]['level']:.2f}"
    )
    expect(page.locator(".warnings")).to_contain_text("Outside the fitted range")
    assert local.ids("jobs") - jobs == set()


def test_from_an_upload_to_a_level_and_its_report(page, local):
    upload(
        page, f"{HOSTILE}.csv", local.client.get("/examples/wind.csv").text.replace("gust", HOSTILE)
    )
    formula = page.get_by_label("Location", exact=True)
    formula.fill("~ yaer")
    formula.press("Enter")
    expect(formula).to_have_accessible_description(re.compile("Did you mean 'year'"))
    page.refusals = 1
    formula.fill("~ year")
    page.get_by_role("tab", name="JSON").click()
    curl, python = (page.locator("pre").nth(k).inner_text() for k in (0, 1))
    runs = [
        subprocess.run(command, capture_output=True, check=True)
        for command in (["sh", "-c", curl], [sys.executable, "-c", python])
    ]
    by_curl, by_python = (json.loads(done.stdout) for done in runs)
    assert (by_curl["name"], by_curl["result"]) == (HOSTILE, by_python["result"])
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    assert float(levels(page).last.inner_text()) == pytest.approx(
        by_curl["result"]["return_levels"][-1]["level"], abs=0.05
    )
    page.get_by_role("link", name="Open the report").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    for words in (
        f"The file {HOSTILE}.csv",
        "profile",
        "~ year, with the identity link",
        "Stormtail 0.",
    ):
        expect(page.locator("body")).to_contain_text(words)
    assert page.locator("img[src^='data:image/png']").count() == page.locator("img").count() > 3


def test_levels_follow_a_flag_and_go_while_a_condition_is_lacking(page, local):
    series = TREND["series"] | {
        "covariates": {"dam": [t % 2 == 0 for t in TREND["series"]["times"]]}
    }
    model = {"distribution": "gumbel", "location": "~ year + dam"}
    request = {"series": series, "model": model, "at": [{"year": 2000, "dam": True}]}
    job_id = local.finish("/v1/fits", request)["id"]
    page.goto(f"/#/fits/{job_id}")
    page.get_by_label("At dam").uncheck()
    page.get_by_label("At year").fill("")
    expect(levels(page)).to_have_count(0)
    page.get_by_label("At year").fill("2100")
    asked = {"at": [{"year": 2100, "dam": False}], "return_periods": [100]}
    found = local.client.post(f"/v1/fits/{job_id}/predictions", json=asked).json()
    expect(levels(page).last).to_contain_text(f"{found['return_levels'][0]['level']:.2f}")
    expect(page.locator("figure img")).to_have_count(3)


def test_a_batch(page, local):
    stuck = "".join(f"stuck,0,40,{year},1\n" for year in range(2000, 2020))
    upload(page, "grid.csv", local.client.get("/examples/grid.csv").text + stuck)
    page.get_by_role("group", name="Interval").get_by_label("Method", exact=True).select_option(
        "Delta method"
    )
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator(".warnings")).to_contain_text("Constant series: 1 (stuck)")
    expect(page.get_by_alt_text("A map of level_100")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="GeoJSON").click()
    members = [
        feature["properties"]
        for feature in json.loads(download.value.path().read_text())["features"]
    ]
    ranked = [m["name"] for m in sorted(members, key=lambda m: -(m["level_100"] or 0))]
    for _ in range(2):
        page.get_by_role("button", name="level 100", exact=True).press("Enter")
    expect(page.locator("tbody").first.get_by_role("link")).to_have_text(ranked[:25])
    page.get_by_role("button", name="Next").click()
    page.get_by_role("link", name=ranked[25], exact=True).click()
    expect(levels(page)).to_have_count(4)


def test_a_job_is_followed_and_cancelled(page, local):
    local.client.post("/v1/fits", json=endless_fit() | {"name": "endless"})
    page.goto("/#/jobs")
    row = page.get_by_role("row", name="endless")
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("cancelled")


def test_the_reference_works_offline(page):
    page.goto("/docs")
    expect(page.get_by_text("/v1/analyses/max-stable")).to_be_visible()


def test_a_key_is_asked_for(page, local):
    job = local.finish("/v1/fits", TREND)
    with local.keyed() as key:
        page.goto(f"/#/fits/{job['id']}")
        for attempt in ("wrong", key):
            expect(page.get_by_role("dialog")).to_be_visible()
            page.get_by_label("API key").fill(attempt)
            page.keyboard.press("Enter")
            if attempt != key:
                expect(page.get_by_role("dialog")).to_contain_text("unknown or revoked")
        expect(page.locator("figure img")).to_have_count(3)
    page.refusals = 2
