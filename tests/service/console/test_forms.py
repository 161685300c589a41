"""The guided way and the forms, by keyboard on a narrow screen."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from stormtail.analyses import ANALYSES
from stormtail.data import simulated
from tests.service.console.browsing import NARROW, assert_accessible, press, reach, write
from tests.support import TREND, example_of, upload


@pytest.fixture(autouse=True)
def narrow(page):
    page.set_viewport_size(NARROW)


def example_file(service, name):
    return upload(service, service.client.get(f"/examples/{name}.csv").content, name=name)["id"]


def shown_job(page, service, collection):
    """The job whose result the page has gone on to show, with the request as it was sent."""
    expect(page.get_by_role("link", name="Open the report")).to_be_visible()
    path = f"/v1/{collection}/{page.url.rpartition('/')[2]}"
    return service.client.get(path).json(), service.client.get(f"{path}/request").json()


def go_on(page, title):
    press(page, "Continue")
    expect(page.get_by_role("heading", name=title)).to_be_focused()


def test_the_guided_way_records_what_was_proposed_and_what_was_chosen(page, local):
    page.goto("/")
    press(page, "Find a design value from my own file", "link")
    with page.expect_file_chooser() as chooser:
        reach(page.get_by_label("Or choose one")).press("Space")
    content = local.client.get("/examples/sea-levels.csv").content
    chooser.value.set_files({"name": "sea.csv", "mimeType": "text/csv", "buffer": content})
    write(page.get_by_label("Return period in years"), "200")
    press(page, "Start")
    expect(page.get_by_role("heading", name="1. Check the record")).to_be_focused()
    go_on(page, "2. Choose the extremes")
    go_on(page, "3. Test for a trend")
    write(page.get_by_label("Give the level for the year"), "2060")
    go_on(page, "4. Compare distributions")
    reach(page.get_by_role("radio", name="GEV")).press("ArrowDown")
    write(page.get_by_label("Your reason").last, "Our <b>code</b> asks for it.")
    go_on(page, "5. Read the level")
    assert_accessible(page)
    press(page, "Keep this design value")

    job, _ = shown_job(page, local, "fits")
    expected = {
        "series": simulated.gauge_maxima(1956) | {"units": None},
        "model": {"distribution": "gumbel", "location": "~ year"},
        "at": [{"year": 2060}],
        "return_periods": [200],
        "interval": {"method": "profile"},
    }
    levels = local.finish("/v1/fits", expected)["result"]["return_levels"]
    assert job["result"]["return_levels"] == levels
    assert_accessible(page)
    write(page.get_by_label("Checker"), "R. <i>Stone")
    press(page, "Open the report", "link")
    expect(page.get_by_role("row", name="Compare distributions")).to_contain_text(
        re.compile("GEV.*Theory leads.*Gumbel.*Our <b>code</b>", re.DOTALL)
    )
    expect(page.locator("body")).to_contain_text("R. <i>Stone")
    assert_accessible(page)


def test_a_short_daily_record_is_led_to_peaks(page, local):
    page.goto(f"/#/guide/{example_file(local, 'wind')}")
    press(page, "Start")
    reach(page.get_by_role("radio", name="the whole record")).press("ArrowDown")
    write(page.get_by_label("From", exact=True), "2014")
    go_on(page, "2. Choose the extremes")
    expect(page.locator(".reason").last).to_contain_text("12 years")
    for title in ("3. Test for a trend", "4. Compare distributions", "5. Read the level"):
        go_on(page, title)
    press(page, "Keep this design value")
    result = shown_job(page, local, "fits")[0]["result"]
    assert (result["distribution"], round(result["sample"]["years_observed"])) == ("gpd", 12)


def as_proposed(page, service, table, hazard="High"):
    """The result of taking every proposal for the table's first column."""
    page.goto(
        f"/#/guide/{upload(service, table.round(2).to_csv(index_label='date').encode())['id']}"
    )
    page.get_by_label("The hazard comes from").select_option(label=f"{hazard} values")
    press(page, "Start")
    for title in ("2. Choose the extremes", "3. Test for a trend", "4. Compare distributions"):
        go_on(page, title)
    go_on(page, "5. Read the level")
    press(page, "Keep this design value")
    return shown_job(page, service, "fits")[0]["result"]


def test_a_list_of_storms_is_led_to_peaks(page, local):
    rng, days = np.random.default_rng(1), pd.date_range("1975", "2019-12-31")
    storms = pd.DataFrame(
        {"surge": 4 + rng.exponential(0.8, 60)}, days[np.sort(rng.choice(len(days), 60, False))]
    )
    result = as_proposed(page, local, storms)
    (level,) = result["return_levels"]
    assert result["sample"]["method"] == "peaks"
    assert level["lower"] < 4 + 0.8 * np.log(100 * 60 / 45) < level["upper"]


def test_winters_are_kept_whole_and_a_trend_ends_with_the_series(page, local):
    rng, days = np.random.default_rng(2), pd.date_range("1970-07", "2020-06-30")
    rain = pd.DataFrame({"a": rng.exponential(10, len(days)) + days.year - 1970}, days)
    rain.loc["2000-07":, "a"] = np.nan
    result = as_proposed(page, local, rain[days.month.isin([12, 1, 2])])
    assert (result["n"], result["return_levels"][0]["at"]) == (30, {"year": 2000})


def test_low_flows_with_dry_years_are_never_negative(page, local):
    flows = np.random.default_rng(3).weibull(1.5, 50) * 10
    flows[[4, 20, 33]] = 0
    table = pd.DataFrame({"flow": flows}, pd.RangeIndex(1970, 2020))
    result = as_proposed(page, local, table, "Low")
    assert (result["zero_probability"], result["return_levels"][0]["level"]) == (
        pytest.approx(0.06),
        0,
    )


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_analysis_runs_from_its_form(page, local, kind):
    example = example_of(local, kind)
    page.goto("/#/studies")
    reach(page.locator(f"a[href='#/studies/{kind}']")).press("Enter")
    press(page, "Fill in an example")
    assert_accessible(page)
    press(page, "Run")
    job, sent = shown_job(page, local, "analyses")
    assert sent == json.loads(json.dumps(example))
    expect(page.locator(".finding")).to_have_text(job["result"]["finding"])
    expect(page.locator("tbody tr").first).to_be_visible()
    assert_accessible(page)
    assert page.locator("figure img").count() > 0


def test_a_dataset_and_its_columns_are_picked_from_lists(page, local):
    dataset = example_file(local, "network")
    page.goto("/#/studies/variogram")
    write(page.get_by_label("Series: given as"), "A dataset with")
    expect(page.get_by_label("Dataset", exact=True)).to_contain_text("network")
    write(page.get_by_label("Dataset", exact=True), "network")
    expect(page.get_by_label("Column", exact=True)).to_have_value("rain")
    reach(page.get_by_text("More options").last).press("Enter")
    write(page.get_by_label("Tolerance"), "wide\n")
    expect(page.get_by_label("Tolerance")).to_have_accessible_description(re.compile("number"))
    page.refusals = 1
    for key in ("Control+A", "Delete"):
        page.keyboard.press(key)
    reach(page.get_by_role("tab", name="Form")).press("ArrowRight")
    series = {"dataset": dataset, "value": "rain", "by": ["name"]}
    assert json.loads(page.get_by_label("Request").input_value()) == {"series": series}
    press(page, "Run")
    job, _ = shown_job(page, local, "analyses")
    press(page, "network", "link")
    expect(page.locator(f"a[href$='{job['id']}']")).to_be_visible()
    assert_accessible(page)


def test_a_fit_is_changed_and_run_again_and_a_warning_leads_to_its_remedy(page, local):
    page.goto(f"/#/fits/{local.finish('/v1/fits', TREND)['id']}")
    press(page, "Change and run again", "link")
    write(page.get_by_label("Distribution"), "Gumbel")
    write(page.get_by_label("Its value", exact=True), "2100")
    assert_accessible(page)
    press(page, "Fit")
    job, sent = shown_job(page, local, "fits")
    model = TREND["model"] | {"distribution": "gumbel"}
    assert sent == TREND | {"model": model, "at": [{"year": 2100}]}
    scale = job["result"]["parameters"]["scale"]
    expect(page.get_by_role("row", name="scale Intercept")).to_contain_text(f"{scale:.4g}")
    press(page, "What to do", "link")
    expect(page.get_by_role("heading", level=1)).to_have_text("Extrapolation")
    expect(page.locator("main strong")).to_have_text("What to do.")


def test_a_batch_is_published_and_its_atlas_shows_changes_and_the_latest_forecast(page, local):
    first, second = (
        local.finish("/v1/batches", simulated.rain_network() | {"model": {"distribution": name}})
        for name in ("gumbel", "gev")
    )
    local.client.post("/v1/atlases/shown/versions", json={"batch": first["id"]})
    forecast = {"atlas": "shown", "forecast": simulated.rain_forecast()}
    finding = local.finish("/v1/analyses/forecast", forecast)["result"]["finding"]
    page.goto(f"/#/batches/{second['id']}")
    write(page.get_by_label("Atlas"), "shown")
    assert_accessible(page)
    press(page, "Publish")
    expect(page.locator(".finding")).to_have_text(finding)
    largest = local.client.get("/v1/atlases/shown/changes").json()["items"][0]
    expect(page.locator("tbody tr").first).to_contain_text(
        f"{100 * largest['relative_change']:.1f}".removesuffix(".0")
    )
    assert_accessible(page)
    for name in ("Atlases", "Jobs", "Data", "Analyses"):
        press(page, name, "link")
        expect(page.get_by_role("heading", level=1)).to_have_text(name)
        assert_accessible(page)
