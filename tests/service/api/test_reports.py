"""Reports say what a signer must know."""

import hashlib
import html
import re

import numpy as np
import pytest

from stormtail.analyses import ANALYSES
from stormtail.data import simulated
from tests.support import upload, wide_table

HOSTILE = "<script>alert('{{ 7 * 7 }}')</script>"
GUMBEL = {"distribution": "gumbel"}


def report(service, path, **options):
    reply = service.client.get(f"{path}/report.html", params=options)
    assert reply.status_code == 200, reply.text
    assert "<script" not in reply.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", reply.text)).split())


def test_a_report_opens_with_the_answer_and_the_files_caveats(local):
    flows = np.random.default_rng(3).gumbel(40_000, 9_000, 60).round(-2)
    rows = (
        f"USGS\t01\t{1950 + k}-04-01\t{flow:.0f}\t{'6' * (k > 30)}" for k, flow in enumerate(flows)
    )
    head = "# U.S. Geological Survey\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n5s\t15s\t10d\t8s\t33s\n"
    content = (head + "\n".join(rows)).encode()
    series = {"dataset": upload(local, content)["id"], "value": "peak_va"}
    job = local.finish("/v1/fits", {"series": series, "model": GUMBEL})
    text = report(local, f"/v1/fits/{job['id']}", title=HOSTILE, author=HOSTILE, checker=HOSTILE)
    parts = [
        f"The 100-year level is {round(job['result']['return_levels'][-1]['level'], -2):,.0f}",
        "The river is regulated",
        hashlib.sha256(content).hexdigest(),
        "What was left out",
        "The method",
        "The check against the record",
        "Anderson–Darling",
        f"Author {HOSTILE} Checker {HOSTILE}",
        "Appendix: the request",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


@pytest.mark.parametrize("collection", ["fits", "batches"])
def test_the_report_of_a_projection_carries_its_fit(local, collection):
    content = wide_table(1, years=14).encode()
    series = {"dataset": upload(local, content)["id"]}
    series |= {"value": "s0"} if collection == "fits" else {"columns": "*"}
    model = GUMBEL | {"location": "~ year"}
    job = local.finish(f"/v1/{collection}", {"series": series, "model": model})
    asked = {"fit": job["id"] + "-0000000" * (collection == "batches"), "years": [2030, 2079]}
    path = f"/v1/analyses/{local.finish('/v1/analyses/projection', asked)['id']}"
    text = report(local, path)
    for part in ("(small_sample)", hashlib.sha256(content).hexdigest(), "~ year, with the"):
        assert part in text
    assert "quartile" not in text
    assert local.client.delete(f"/v1/{collection}/{job['id']}").status_code == 204
    assert "(small_sample)" in report(local, path)


def test_the_report_of_a_batch_names_what_failed(local):
    network = simulated.rain_network()
    network["series"][1] |= {"values": [1] * 30}
    job = local.finish("/v1/batches", network | {"model": GUMBEL})
    text = report(local, f"/v1/batches/{job['id']}")
    assert "11 of 12 series were fitted" in text
    assert "s2: " in text.partition("Caveats")[2].partition("The levels")[0]


def test_the_report_of_an_analysis_passes_on_the_advice_on_its_intervals(local):
    job = local.finish("/v1/analyses/pooling", ANALYSES["pooling"].example())
    assert job["result"]["interval"]["advice"] in report(local, f"/v1/analyses/{job['id']}")


def test_a_batch_report_names_its_columns_and_spans_no_two_units(local):
    values = np.random.default_rng(5).gumbel(4, 0.2, 40)
    series = [
        {"name": name, "value": f"level ({unit})", "where": {"year": {"min": 1951}}}
        | {"dataset": upload(local, (f"year,level ({unit})\n" + "".join(rows)).encode())["id"]}
        for name, unit, size in (("a", "m", 1), ("b", "ft", 0.3048))
        for rows in [(f"{1950 + k},{x / size:.3f}\n" for k, x in enumerate(values))]
    ]
    job = local.finish("/v1/batches", {"series": series, "model": GUMBEL})
    text = report(local, f"/v1/batches/{job['id']}")
    assert ("different units" in text, "level ranges" in text) == (True, False)
    assert 'level (ft) of b, where {"year": {"min": 1951' in text


def test_a_report_says_that_few_years_were_not_checked(local):
    days = np.arange("2020", "2024", dtype="datetime64[D]").astype(str).tolist()
    series = {
        "times": days,
        "values": np.random.default_rng(6).exponential(size=len(days)).tolist(),
    }
    sample = {"threshold": 3, "separation": "auto"}
    job = local.finish(
        "/v1/fits", {"series": series, "sample": sample, "model": {"distribution": "gpd"}}
    )
    text = report(local, f"/v1/fits/{job['id']}")
    assert "covers only 4.0 years" in text.partition("The data")[0]
    assert f"The separation came to {job['result']['sample']['separation']:g} " in text
