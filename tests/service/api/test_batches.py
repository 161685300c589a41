import io
import json

import httpx
import netCDF4
import numpy as np
import pyarrow.parquet as pq
import pytest

from service.api import examples
from tests.harness import until
from tests.stormtail.data.files.reading import netcdf
from tests.support import TREND, assert_kept, csv_rows, refused, upload, wide_table

MODEL = {"model": {"distribution": "gumbel", "location": "~ year"}, "return_periods": [100]}


def members(service, job, **options):
    return service.client.get(f"/v1/batches/{job['id']}/fits", params=options).json()


def test_each_member_succeeds_or_fails_alone(service):
    good, years = examples.NETWORK[0], examples.NETWORK[0]["times"]
    gappy = good | {"name": "=1+1", "values": [None, *good["values"][1:]]}
    bad = [
        {"values": [2] * 40, "times": years},
        {"values": [None] * 40, "times": years},
        {"values": [1], "times": years},
        {"values": good["values"]},
    ]
    job = service.finish("/v1/batches", {"series": [good, *bad, gappy], **MODEL})
    assert (
        job["result"]["succeeded"],
        job["result"]["failed"],
        job["result"]["failures"]["too_few_values"],
    ) == (2, 4, 1)
    fits = members(service, job)["items"]
    assert [fit["error"] and fit["error"]["code"] for fit in fits] == [
        None,
        "constant_series",
        "too_few_values",
        "invalid_request",
        "unknown_variable",
        None,
    ]
    for fit, series in ((fits[0], good), (fits[-1], gappy)):
        single = service.finish("/v1/fits", {"series": series, **MODEL})
        assert_kept(single["result"], fit["result"], "result")
        assert service.client.get(f"/v1/fits/{fit['id']}").json() == fit
        assert (
            service.client.post(
                f"/v1/fits/{fit['id']}/predictions", json={"values": [3]}
            ).status_code
            == 200
        )
    assert members(service, job, error="constant_series")["items"] == [fits[1]]
    refused(service.client.delete(f"/v1/fits/{fits[0]['id']}"), 409, "conflict")
    refused(service.client.get(f"/v1/fits/{job['id']}-0000099"), 404, "not_found")

    rows = csv_rows(service.client.get(f"/v1/batches/{job['id']}/results.csv"))
    assert (rows[-1]["name"], rows[1]["error"], rows[-1]["warnings"]) == (
        "'=1+1",
        "constant_series",
        "rows_dropped",
    )
    assert float(rows[0]["level_100_upper"]) == fits[0]["result"]["return_levels"][0]["upper"]
    assert (
        float(rows[0]["location_year_se"]) == fits[0]["result"]["coefficients"][1]["standard_error"]
    )
    assert "`stations`" in refused(
        service.client.get(f"/v1/batches/{job['id']}/results.geojson"), 422, "invalid_request"
    )


def test_a_wide_table_is_fitted_in_chunks_that_share_designs(service):
    dataset = upload(service, wide_table(1200))
    stations = [{"name": f"s{k}", "lon": k / 10, "lat": 40} for k in range(1199)]
    job = service.finish(
        "/v1/batches",
        {"series": {"dataset": dataset["id"], "columns": "*"}, "stations": stations, **MODEL},
    )
    first = members(service, job, limit=1000)
    rest = members(service, job, limit=1000, cursor=first["next"])
    assert [fit["name"] for fit in first["items"] + rest["items"]] == [f"s{k}" for k in range(1200)]
    assert service.sql(f"SELECT count(*) FROM designs WHERE job_id = '{job['id']}'") == [(4,)]
    assert "s1199" in job["result"]["warnings"][0]["message"]

    path, level = (
        f"/v1/batches/{job['id']}/results",
        rest["items"][0]["result"]["return_levels"][0]["level"],
    )
    features = service.client.get(f"{path}.geojson").json()["features"]
    assert (
        features[1000]["geometry"]["coordinates"],
        features[1000]["properties"]["level_100"],
        features[-1]["geometry"],
    ) == ([100, 40], level, None)
    assert (
        pq.read_table(io.BytesIO(service.client.get(f"{path}.parquet").content))["level_100"][
            1000
        ].as_py()
        == level
    )
    with netCDF4.Dataset("in-memory", memory=service.client.get(f"{path}.nc").content) as file:
        assert (file["level_100"][1000], file["name"][1000], file["lon"][1000]) == (
            level,
            "s1000",
            100,
        )


def test_a_grid_comes_back_on_its_own_grid(service):
    rain = np.random.default_rng(0).gumbel(30, 5, (30, 3, 4)).astype(np.float32)
    rain[:, 0, 1] = np.nan
    axes = {
        "y": (("y",), [3.0, 2.0, 1.0], {"units": "km"}),
        "x": (("x",), [10.0, 20.0, 30.0, 40.0], {"units": "km"}),
    }
    variables = {
        "time": (
            ("time",),
            np.arange(30) * 360.0,
            {"units": "days since 1950-01-01", "calendar": "360_day"},
        ),
        "crs": ((), np.int32(0), {"grid_mapping_name": "transverse_mercator"}),
        "pr": (("time", "y", "x"), rain, {"units": "mm", "grid_mapping": "crs"}),
    }
    dataset = upload(service, netcdf({"time": 30, "y": 3, "x": 4}, axes | variables))
    series = {
        "dataset": dataset["id"],
        "value": "pr",
        "by": ["y", "x"],
        "where": {"x": {"max": 30}},
    }
    job = service.finish("/v1/batches", {"series": series, "model": {"distribution": "normal"}})
    assert job["result"]["failures"] == {"too_few_values": 1}
    assert members(service, job)["items"][2]["name"] == "3, 30"
    with netCDF4.Dataset(
        "in-memory", memory=service.client.get(f"/v1/batches/{job['id']}/results.nc").content
    ) as file:
        expected = np.where(np.arange(4) < 3, rain.mean(axis=0), np.nan)
        np.testing.assert_allclose(file["location"][:].filled(np.nan), expected, rtol=1e-6)
        assert (file["level_100"].dimensions, file["level_100"].units, file["y"][:].tolist()) == (
            ("y", "x"),
            "mm",
            [3, 2, 1],
        )
        assert file[file["level_100"].grid_mapping].grid_mapping_name == "transverse_mercator"


def test_a_table_in_time_order_is_regrouped_and_the_copy_removed(service):
    rows = [
        f"{site},{year},{(year * k) % 17}"
        for year in range(1980, 2010)
        for k, site in enumerate("ba", 2)
    ]
    dataset = upload(service, "\n".join(["site,year,v", *rows]))
    job = service.finish(
        "/v1/batches", {"series": {"dataset": dataset["id"], "value": "v", "by": ["site"]}, **MODEL}
    )
    single = service.finish(
        "/v1/fits",
        {"series": {"dataset": dataset["id"], "value": "v", "where": {"site": "a"}}, **MODEL},
    )
    assert members(service, job)["items"][1]["result"]["log_likelihood"] == pytest.approx(
        single["result"]["log_likelihood"]
    )
    until(lambda: service.sql("SELECT * FROM datasets WHERE status = 'temporary'") == [])


def test_a_single_fit_overtakes_a_batch_which_can_be_cancelled(service):
    dataset = upload(service, wide_table(4000))
    series, slow = {"dataset": dataset["id"], "columns": "*"}, {"replicates": 5000}
    job = service.client.post("/v1/batches", json=MODEL | {"series": series, "interval": slow})
    path = job.headers["location"]
    until(lambda: service.sql(f"SELECT id FROM fits WHERE job_id = '{job.json()['id']}'"))
    single = service.finish("/v1/fits", TREND)
    assert 0 < service.client.get(path).json()["progress"] < 0.6
    refused(service.client.delete(f"/v1/datasets/{dataset['id']}"), 409, "conflict")
    refused(service.client.get(f"{path}/results.csv"), 409, "conflict")
    assert service.client.post(f"{path}/cancel").json()["status"] == "cancelled"
    assert 0 < len(csv_rows(service.client.get(f"{path}/results.csv"))) < 4000
    assert service.client.delete(path).status_code == 204
    for table in ("coefficients", "covariances", "return_levels"):
        owners = {row[0] for row in service.sql(f"SELECT DISTINCT fit_id FROM {table}")}
        assert single["id"] in owners
        assert not any(owner.startswith(path.rpartition("/")[2]) for owner in owners)


def test_pages_of_large_fits_are_short_and_lose_none(service):
    at = [{"year": year} for year in range(2000, 2100)]
    series = {"dataset": upload(service, wide_table(12))["id"], "columns": "*"}
    request = MODEL | {"series": series, "at": at, "return_periods": [*range(2, 102)]}
    path = f"/v1/batches/{service.finish('/v1/batches', request)['id']}"
    with httpx.Client(base_url=service.url, timeout=60) as client:  # too long to validate
        first = client.get(f"{path}/fits").json()
        second = client.get(f"{path}/fits", params={"cursor": first["next"]}).json()
        names = [row["name"] for row in csv_rows(client.get(f"{path}/results.csv"))]
    assert (len(first["items"]), second["next"]) == (9, None)
    assert [m["name"] for m in first["items"] + second["items"]] == names
    assert len(names) == 12


def test_a_nul_in_a_label_is_shown_or_refused(service):
    rows = [{"site": site, "x": k * 7 % 11} for site in ("a", "b\0c") for k in range(20)]
    series = {"dataset": upload(service, json.dumps(rows))["id"], "value": "x", "by": ["site"]}
    job = service.finish("/v1/batches", {"series": series, "model": {"distribution": "gumbel"}})
    assert [member["name"] for member in members(service, job)["items"]] == ["a", "b␀c"]
    inline = {"values": [1, 2], "covariates": {"g": ["a", "\0"]}}
    reply = service.client.post("/v1/batches", json={"series": [inline], **MODEL})
    assert "NUL" in refused(reply, 422, "invalid_request")


def test_a_retry_finds_its_job_though_the_dataset_is_gone(service):
    dataset = upload(service, wide_table(2))["id"]
    request = {"series": {"dataset": dataset, "columns": "*"}, **MODEL}
    sent = {"json": request, "headers": {"Idempotency-Key": dataset}, "params": {"wait": 60}}
    first = service.client.post("/v1/batches", **sent).json()
    assert service.client.delete(f"/v1/datasets/{dataset}").status_code == 204
    assert service.client.post("/v1/batches", **sent).json() == first


def test_too_many_series_are_refused_before_any_is_read(local):
    reply = local.client.post("/v1/batches", json={"series": [0] * 1_000_001, **MODEL})
    assert "STORMTAIL_MAX_MEMBERS" in refused(reply, 413, "too_large")
    series = {"values": [], "covariates": dict.fromkeys(map(str, range(50)), 0)}
    reply = local.client.post("/v1/batches", json={"series": [series], **MODEL})
    assert refused(reply, 422, "invalid_request").count("covariates") == 1


def test_an_export_keeps_units_and_terms_apart(service):
    first = examples.NETWORK[0] | {"covariates": {"year_se": [k % 7 for k in range(40)]}}
    series = [first | {"units": units} for units in ("mm", "in")]
    model = {"distribution": "gumbel", "location": "~ year + year_se"}
    job = service.finish("/v1/batches", {"series": series, "model": model})
    rows = csv_rows(service.client.get(f"/v1/batches/{job['id']}/results.csv"))
    _, year, other, _ = members(service, job)["items"][0]["result"]["coefficients"]
    assert [row["units"] for row in rows] == ["mm", "in"]
    assert float(rows[0]["location_year_se"]) == year["standard_error"]
    assert float(rows[0]["location_(year_se)"]) == other["estimate"]


def ragged_table(count):
    """Each station opens late and lacks some years."""
    rng = np.random.default_rng(count)
    values = rng.gumbel(30, 5, (50, count)).round(1).astype(object)
    values[rng.random(values.shape) < 0.1] = ""
    values[np.arange(50)[:, None] < rng.integers(0, 15, count)] = ""
    rows = (",".join(map(str, [1970 + k, *row])) for k, row in enumerate(values))
    return "\n".join(["year," + ",".join(f"s{k}" for k in range(count)), *rows])


def test_a_stored_member_of_a_ragged_batch_answers_as_its_single_fit(service):
    dataset = upload(service, ragged_table(30))["id"]
    request = {"model": {"distribution": "gev", "location": "~ poly(year, 2)"}}
    batch = service.finish(
        "/v1/batches", request | {"series": {"dataset": dataset, "columns": "*"}}
    )
    assert service.sql(f"SELECT count(*) FROM designs WHERE job_id = '{batch['id']}'") == [(2,)]
    single = service.finish("/v1/fits", request | {"series": {"dataset": dataset, "value": "s7"}})
    paths = f"/v1/fits/{batch['id']}-0000007", f"/v1/fits/{single['id']}"
    samples = [service.client.get(f"{path}/sample").json() for path in paths]
    assert samples[0] == samples[1]
    asked = {"at": [{"year": 2030}], "return_periods": [50]}
    own, alone = (service.client.post(f"{path}/predictions", json=asked).json() for path in paths)
    for name in ("level", "lower", "upper"):
        assert own["return_levels"][0][name] == pytest.approx(alone["return_levels"][0][name])
    assert service.client.get(f"{paths[0]}/report.html").status_code == 200


def test_a_prediction_from_a_profile_fit_is_what_the_fit_would_have_given(local):
    at = {"at": [{"year": 2040}], "return_periods": [200]}
    request = TREND | {"interval": {"method": "profile"}}
    (wanted,) = local.finish("/v1/fits", request | at)["result"]["return_levels"]
    path = f"/v1/fits/{local.finish('/v1/fits', request)['id']}/predictions"
    found = local.client.post(path, json=at).json()
    (level,) = found["return_levels"]
    assert found["interval"]["method"] == "profile"
    assert (level["lower"], level["upper"]) == pytest.approx((wanted["lower"], wanted["upper"]))
    assert level["upper"] - level["level"] > 1.2 * (level["level"] - level["lower"])
    assert not any("llvmlite" in part.path for part in local.api.family()[0].memory_maps())
