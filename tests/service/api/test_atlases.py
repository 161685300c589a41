import io
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pyarrow.parquet as pq
import pytest

from stormtail.data import simulated
from tests.harness import until
from tests.stored.make import FITS
from tests.stormtail.data.files.reading import Read, netcdf
from tests.support import TREND, assert_kept, csv_rows, picture, refused, upload

NETWORK = simulated.rain_network()
FORECAST = "/v1/analyses/forecast"


def batch(service, series=NETWORK["series"], **request):
    request = NETWORK | {"series": series, "model": {"distribution": "gev"}} | request
    return service.finish("/v1/batches", request)["id"]


def publish(service, atlas, **request):
    return service.client.post(f"/v1/atlases/{atlas}/versions", json=request)


def test_an_atlas_is_refitted_reviewed_and_rolled_back(service):
    client, path, (_, second, third, *rest) = service.client, "/v1/atlases/year", NETWORK["series"]
    first = batch(service)
    assert publish(service, "year", batch=first, note="=first").json()["stations"] == 12
    doubled = second | {"values": [x / 5 for x in second["values"]], "units": "cm"}
    later = batch(service, [doubled, third | {"values": [1] * 30}, *rest, second | {"name": "a/b"}])
    assert "'s1', 's3'" in refused(publish(service, "year", batch=later), 409, "conflict")
    assert publish(service, "year", batch=later, missing="keep").json()["stations"] == 13
    assert (
        client.get(f"{path}/stations/s3").json() == client.get(f"/v1/fits/{first}-0000002").json()
    )
    assert client.get(f"{path}/stations/a/b").json()["name"] == "a/b"
    refused(client.get(f"{path}/stations/a/b?version=1"), 404, "not_found")

    changes = client.get(f"{path}/changes").json()["items"]
    assert (changes[0]["name"], changes[0]["outside_interval"]) == ("s2", True)
    assert changes[0]["relative_change"] == pytest.approx(1, abs=1e-4)
    assert (changes[-1]["name"], changes[-1]["status"]) == ("a/b", "added")
    rows = {row["name"]: row for row in csv_rows(client.get(f"{path}/results.csv"))}
    assert (rows["s2"]["units"], rows["s3"]["units"], len(rows)) == ("cm", "mm", 13)
    assert pq.read_table(io.BytesIO(client.get(f"{path}/results.parquet").content)).num_rows == 13
    ((level,),) = service.sql(
        "SELECT level FROM atlas_levels WHERE atlas = 'year' AND station = 's3' AND period = 100"
    )
    assert level == float(rows["s3"]["level_100"])
    assert level in Read(client.get(f"{path}/results.xml?version=1").content)["level_100"]

    assert publish(service, "year", version=1).json()["stations"] == 12
    assert [v["version"] for v in client.get(f"{path}/versions").json()["items"]] == [3, 2, 1]
    assert "up to 3" in refused(publish(service, "year", version=9), 404, "not_found")
    for held in (f"batches/{later}", f"fits/{first}-0000002"):
        assert "'year'" in refused(client.delete(f"/v1/{held}"), 409, "conflict")
    assert (
        client.delete(path).status_code == client.delete(f"/v1/batches/{later}").status_code == 204
    )
    assert client.get(f"/v1/batches/{first}").status_code == 200


def test_publishers_take_turns_and_a_reader_sees_whole_versions(service):
    jobs = [batch(service), batch(service)]
    publish(service, "race", batch=jobs[0])

    def act(k):
        if k % 3:
            return publish(service, "race", batch=jobs[k % 2]).json()["version"]
        reply = service.client.post("/v1/atlases/race/predictions", json={"values": [9]}).json()
        assert len({entry["fit"].partition("-")[0] for entry in reply["series"]}) == 1
        return None

    with ThreadPoolExecutor(8) as pool:
        assert sorted(filter(None, pool.map(act, range(24)))) == list(range(2, 18))


def test_what_has_expired_goes_unless_it_is_published(service):
    brief = {"keep_days": 0.5 / 86_400}
    publish(service, "kept", batch=(kept := batch(service, **brief)))
    job, dataset = service.finish("/v1/fits", TREND | brief), upload(service, "x\n1\n2", **brief)
    assert job["finished_at"] < job["expires_at"]
    for path in (f"/v1/fits/{job['id']}", f"/v1/datasets/{dataset['id']}"):
        until(lambda path=path: service.client.get(path).status_code == 404, 20)
    assert service.client.get(f"/v1/batches/{kept}").status_code == 200


def test_every_kind_of_fit_answers_in_an_atlas_as_it_does_alone(local):
    fits = {f"k{k}": local.finish("/v1/fits", request)["id"] for k, request in enumerate(FITS)}
    for name, fit in fits.items():
        assert publish(local, "kinds", fit=fit, station=name, missing="keep").status_code == 201
    asked = {
        "return_periods": [2, 5, 20],
        "at": [{"year": 2026, "nao": "observed", "lag(nao, 1)": 0}],
    }
    values = {name: [3.0, 60.0] for name in (*fits, "elsewhere")}
    reply = local.client.post("/v1/atlases/kinds/predictions", json=asked | {"values": values})
    *found, unknown = reply.json()["series"]
    assert unknown["error"]["code"] == "not_found"
    forecast = [{"name": name, "times": ["2026-03-01"], "members": [[60.0]]} for name in fits]
    request = {"atlas": "kinds", "forecast": forecast, "at": asked["at"][0]}
    for entry, station in zip(
        found, local.finish(FORECAST, request)["result"]["series"], strict=True
    ):
        path = f"/v1/fits/{entry['fit']}/predictions"
        alone = local.client.post(path, json=asked | {"values": [3.0, 60.0]}).json()
        assert_kept(alone, entry["prediction"], entry["name"])
        levels = [threshold["level"] for threshold in station["thresholds"]]
        assert_kept([level["level"] for level in alone["return_levels"]], levels, entry["name"])
    assert len(csv_rows(local.client.get("/v1/atlases/kinds/results.csv"))) == len(fits)


def test_a_forecast_in_netcdf_equals_the_same_inline(service):
    inline = simulated.rain_forecast()
    inline[-1]["name"] = "elsewhere"
    variables = {
        "time": (("time",), np.arange(7.0), {"units": "days since 2026-07-01"}),
        "realization": (("realization",), np.arange(21), {}),
        "station_id": (("stations",), [s["name"] for s in inline], {"cf_role": "timeseries_id"}),
        "rain": (
            ("time", "realization", "stations"),
            np.array([s["members"] for s in inline]).T,
            {},
        ),
    }
    dataset = upload(service, netcdf({"time": 7, "realization": 21, "stations": 12}, variables))
    request = {"batch": batch(service)}
    job = service.finish(
        FORECAST, request | {"forecast": {"dataset": dataset["id"], "by": ["location"]}}
    )
    assert job["result"] == service.finish(FORECAST, request | {"forecast": inline})["result"]
    assert (job["result"]["succeeded"], job["result"]["alerts"] > 0) == (11, True)
    assert "No alert" in picture(service, f"/v1/analyses/{job['id']}/plots/map.svg")
    refused(
        service.client.post(FORECAST, json={"atlas": "none", "forecast": inline}), 404, "not_found"
    )


def test_changes_pair_levels_by_their_conditions_and_give_one_unit(local):
    first, at = NETWORK["series"][0], [{"year": 2000}, {"year": 2050}]
    in_cm = first | {"values": [x / 10 for x in first["values"]], "units": "cm"}
    asked = {"model": TREND["model"], "stations": None}
    publish(local, "paired", batch=batch(local, [first], at=at, return_periods=[10], **asked))
    publish(
        local, "paired", batch=batch(local, [in_cm], at=at[::-1], return_periods=[10, 50], **asked)
    )
    changes = local.client.get("/v1/atlases/paired/changes").json()["items"]
    assert [own["relative_change"] for own in changes[:2]] == pytest.approx([0, 0], abs=1e-5)
    assert min(own["last_level"] for own in changes[2:]) > min(
        own["first_level"] for own in changes[:2]
    )


def test_a_forecast_names_a_misplaced_station_and_the_doubts_of_its_fits(local):
    def table(longitudes, times):
        rows = (
            f"{k},{lon},50,{time},{(j * 7) % 11}.5"
            for k, lon in enumerate(longitudes)
            for j, time in enumerate(times)
        )
        return upload(local, "\n".join(["station,lon,lat,date,q", *rows]))["id"]

    series = {"dataset": table([5, 6, 7], range(2000, 2012)), "value": "q", "by": ["station"]}
    fits = local.finish("/v1/batches", {"series": series, "model": {"distribution": "gumbel"}})
    forecast = {"dataset": table([7, 6.01, 5], ["2026-01-01"])}
    job = local.finish(FORECAST, {"batch": fits["id"], "forecast": forecast})
    errors = [entry["error"] and entry["error"]["code"] for entry in job["result"]["series"]]
    assert errors == ["conflict", None, "conflict"]
    report = local.client.get(f"/v1/analyses/{job['id']}/report.html").text
    assert "The fit that gives its levels has this warning" in report


def test_a_kept_station_keeps_its_levels_in_netcdf(local):
    twice = TREND | {"at": [{"year": 2000}, {"year": 2025}]}
    for name, request in (("once", TREND), ("twice", twice)):
        fit = local.finish("/v1/fits", request)
        publish(local, "mixed", fit=fit["id"], station=name, missing="keep")
    content = local.client.get("/v1/atlases/mixed/results.nc").content
    with netCDF4.Dataset("atlas", memory=content) as file:
        assert np.ma.count(file["return_level"][:]) == 6
