"""Whatever borrows strength is a stored fit like any other."""

from operator import itemgetter

import numpy as np
import pytest

from stormtail.data import simulated
from tests.support import csv_rows, example_of, picture

GEV = {"distribution": "gev"}
WINDOW = {"duration": 2, "statistic": "sum"}


def serves_as_a_fit(service, fit_id, plots):
    """Gives its result."""
    path = f"/v1/fits/{fit_id}"
    result = service.client.get(path).json()["result"]
    again = service.client.post(f"{path}/predictions", json={"return_periods": [100]}).json()
    figures = itemgetter("level", "standard_error", "lower", "upper", "predictive_level")
    assert figures(again["return_levels"][0]) == pytest.approx(figures(result["return_levels"][-1]))
    listed = {plot["name"] for plot in service.client.get(f"{path}/plots").json()["items"]}
    assert listed >= {*plots}
    for name in plots:
        picture(service, f"{path}/plots/{name}.svg")
    assert len(service.client.get(f"{path}/sample").json()["values"]) == result["n"]
    return result


def test_a_bayesian_fit_of_the_largest_windows(local):
    sample = {"r": 2, "separation": 2, "window": WINDOW}
    request = {
        "series": simulated.monthly_series(),
        "sample": sample,
        "model": GEV,
        "method": "bayes",
    }
    job = local.finish("/v1/fits", request)
    result = serves_as_a_fit(local, job["id"], ["series"])
    draws = csv_rows(local.client.get(f"/v1/fits/{job['id']}/draws.csv"))
    assert len(draws) == result["posterior"]["draws"]
    shapes = [float(row["shape_Intercept"]) for row in draws]
    assert np.median(shapes) == pytest.approx(result["coefficients"][2]["estimate"])
    assert "Predictive level" in local.client.get(f"/v1/fits/{job['id']}/report.html").text


@pytest.mark.parametrize("kind", ["pooling", "surface", "bayes"])
def test_an_atlas_of_them_gives_a_forecast_their_levels(local, kind):
    if kind == "bayes":
        request = simulated.rain_network() | {
            "model": GEV,
            "method": "bayes",
            "sampler": {"effective_draws": 200},
        }
        job = local.finish("/v1/batches", request)
        assert float(
            csv_rows(local.client.get(f"/v1/batches/{job['id']}/results.csv"))[0][
                "level_100_predictive"
            ]
        )
    else:
        job = local.finish(f"/v1/analyses/{kind}", example_of(local, kind))
    published = local.client.post(f"/v1/atlases/{kind}/versions", json={"batch": job["id"]})
    assert published.json()["stations"] == 12 + (kind == "pooling")  # with its ungauged place
    request = {"atlas": kind, "forecast": simulated.rain_forecast()[:2], "return_periods": [100]}
    station = local.finish("/v1/analyses/forecast", request)["result"]["series"][1]
    result = serves_as_a_fit(local, station["fit"], [])
    assert station["thresholds"][0]["level"] == pytest.approx(result["return_levels"][-1]["level"])


def test_places_and_durations_without_a_record(local):
    farm = local.finish("/v1/analyses/pooling", example_of(local, "pooling"))["result"]["ungauged"][
        0
    ]
    site = local.finish("/v1/analyses/idf", example_of(local, "idf") | {"at_durations": ["2h"]})[
        "result"
    ]["series"][0]
    for fit_id in (farm["fit"], site["fits"][0]["fit"]):
        assert serves_as_a_fit(local, fit_id, ["return_levels"])["n"] == 0
        assert "Return levels" in local.client.get(f"/v1/fits/{fit_id}/report.html").text
        for part in ("diagnostics", "plots/qq.svg", "draws.csv"):
            assert local.client.get(f"/v1/fits/{fit_id}/{part}").status_code == 409
        failed = local.finish("/v1/analyses/goodness-of-fit", {"fit": fit_id}, "failed")
        assert failed["error"]["code"] == "invalid_request"


def test_regions_of_influence_are_shared_among_tasks(service):
    request = simulated.rain_network() | {
        "influence": {"station_years": 90},
        "interval": {"replicates": 3000},
    }
    result = service.finish("/v1/analyses/pooling", request)["result"]
    assert [entry["region"]["members"][0] for entry in result["series"]] == [
        f"s{k + 1}" for k in range(12)
    ]
    assert serves_as_a_fit(service, result["series"][-1]["fit"], [])["pooled"] == "region"
