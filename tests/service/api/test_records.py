"""Untidy records through the service: stored, predicted from, drawn, reported and exported."""

import numpy as np
import pytest

import stormtail
from stormtail.interface.plain import plain
from tests.harness import Deployment
from tests.stormtail import untidy
from tests.support import TREND, csv_rows, picture, upload

_SERIES = ("values", "times", "covariates", "observed")
_RNG = np.random.default_rng(0)
_WIND = _RNG.normal(size=len(untidy.DAYS))
RECORDS = {
    "rate": untidy.rising_counts_with_rate(_RNG),
    "threshold": untidy.seasonal_threshold(_RNG),
    "zeros": untidy.dry_river_with_zeros(_RNG) | {"location": "~ year"},
    "clusters": untidy.dependent_days(_RNG) | {"extremal_index": "auto"},
    "averaged": untidy.daily_peaks(_RNG)
    | {"covariates": {"wind": _WIND}, "distribution": "point_process", "location": "~ wind + year"},
}
PEAK_FILE = (
    "# U.S. Geological Survey\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n5s\t15s\t10d\t8s\t33s\n"
) + "".join(
    f"USGS\t01234567\t{1950 + k}-04-01\t{value:.0f}\t{'6' * (k >= 40)}\n"
    for k, value in enumerate(_RNG.gumbel(9_000, 2_000, 60))
)


def request_of(record):
    record = plain(record)
    series = {name: record.pop(name) for name in _SERIES if name in record}
    return {"series": series, "sample": record.pop("sample", None), "model": record}


def codes(job):
    return [warning["code"] for warning in job["result"]["warnings"]]


@pytest.mark.parametrize("name", RECORDS)
def test_a_stored_fit_predicts_as_it_was_fitted_and_draws_every_plot(local, name):
    job = local.finish("/v1/fits", request_of(RECORDS[name]))
    path, fit = f"/v1/fits/{job['id']}", stormtail.fit(**RECORDS[name])
    asked = {"return_periods": [2, 10, 50, 100]}
    predicted = local.client.post(f"{path}/predictions", json=asked).json()["return_levels"]
    for own, stored, again in zip(
        fit.result.return_levels, job["result"]["return_levels"], predicted, strict=True
    ):
        assert (stored["at"], stored["averaged"]) == (again["at"], own.averaged)
        for key in ("level", "upper"):
            assert [stored[key], again[key]] == pytest.approx([getattr(own, key)] * 2)
    assert local.client.get(f"{path}/sample").json()["values"] == fit.sample().values
    names = [item["name"] for item in local.client.get(f"{path}/plots").json()["items"]]
    assert "record_check" in names
    assert all(picture(local, f"{path}/plots/{plot}.svg") for plot in names)
    assert "does not contradict the model" in local.client.get(f"{path}/report.html").text
    tested = local.finish("/v1/analyses/goodness-of-fit", {"fit": job["id"], "replicates": 40})
    assert tested["result"]["series"][0]["anderson_darling"]["p_value"] > 0


def test_a_files_caveats_reach_the_fits_that_use_those_values(local):
    series = {"dataset": upload(local, PEAK_FILE)["id"], "value": "peak_va"}

    def fitted(**more):
        return local.finish(
            "/v1/fits", {"series": series | more, "model": {"distribution": "gumbel"}}
        )

    assert codes(fitted()) == ["regulated_flow"]
    early = {"where": {"year": {"max": 1989}}}
    assert codes(fitted(**early)) == []
    mislabelled = fitted(**early, units="m3/s")
    assert (mislabelled["result"]["units"], codes(mislabelled)) == ("ft3/s", ["units_conflict"])


def test_a_batch_with_zeros_equals_its_single_fits(local):
    records = [untidy.dry_river_with_zeros(np.random.default_rng(seed)) for seed in range(3)]
    records.append(records[0] | {"values": records[0]["values"] + 1})
    request = request_of(records[0]) | {"series": [request_of(r)["series"] for r in records]}
    batch = local.finish("/v1/batches", request)
    rows = csv_rows(local.client.get(f"/v1/batches/{batch['id']}/results.csv"))
    for row, record in zip(rows, records, strict=True):
        result = stormtail.fit(**record).result
        expected = result.return_levels[0].upper, result.zero_probability, result.record_check.ratio
        names = ("level_2_upper", "zero_probability", "record_check_ratio")
        assert [float(row[name]) for name in names] == pytest.approx(expected)


def test_models_with_a_rate_are_ranked_apart(local):
    request = request_of(RECORDS["rate"])
    models = [{"distribution": "gpd", "rate": rate} for rate in (None, "~ 1", "~ year")]
    body = {"series": request["series"], "sample": request["sample"], "models": models}
    result = local.finish("/v1/analyses/comparison", body)["result"]
    assert [model["group"] for model in result["models"]] == [0, 1, 1]
    assert [(t["simple"], t["complex"], t["p_value"] < 0.05) for t in result["tests"]] == [
        (1, 2, True)
    ]
    assert result["best"]["quantile_score"] is not None


def test_an_operator_can_change_the_default_interval(local, tmp_path):
    plain = {name: TREND[name] for name in ("series", "model")}
    assert "profile" in local.finish("/v1/fits", plain)["result"]["interval"]["advice"]
    with Deployment(tmp_path, default_interval="profile") as service:
        job = service.finish("/v1/fits", plain)
        assert (
            job["request"]["interval"]["method"] == job["result"]["interval"]["method"] == "profile"
        )
        assert job["result"]["interval"]["advice"] is None
        models = [{"distribution": "gev"}, {"distribution": "gev", "method": "lmoments"}]
        body = {"series": plain["series"], "models": models}
        compared = service.finish("/v1/analyses/comparison", body)["result"]["models"]
        fits = (service.client.get(f"/v1/fits/{model['fit']}").json() for model in compared)
        assert [fit["result"]["interval"]["method"] for fit in fits] == ["profile", "bootstrap"]
