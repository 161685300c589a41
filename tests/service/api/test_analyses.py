"""The mechanism that all analyses share, and each one's example."""

import io
from itertools import combinations

import numpy as np
import pyarrow.parquet as pq
import pytest
from markupsafe import escape

from service.api import examples
from stormtail.analyses import ANALYSES
from stormtail.analyses.networks.recurrence import independence_test
from stormtail.data import simulated
from tests.support import TREND, csv_rows, example_of, picture, refused, upload, wide_table

GOODNESS = "/v1/analyses/goodness-of-fit"


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_example_runs_and_has_its_tables_and_a_report_with_its_plots(local, kind):
    job = local.finish(f"/v1/analyses/{kind}", example_of(local, kind))
    path = f"/v1/analyses/{job['id']}"
    assert job["result"]["failed"] == 0
    for table in local.client.get(f"{path}/tables").json()["items"]:
        assert len(csv_rows(local.client.get(f"{table['href']}.csv"))) == table["rows"]
    plots = local.client.get(f"{path}/plots").json()["items"]
    assert plots
    report = local.client.get(f"{path}/report.html").text
    assert str(escape(job["result"]["finding"])) in report
    assert report.count("<img ") >= len(plots)
    assert (
        local.client.get("/v1/analyses", params={"kind": kind}).json()["items"][0]["id"]
        == job["id"]
    )


def test_a_large_batch_is_tested_in_chunks_and_paged(service):
    series = {"dataset": upload(service, wide_table(1100, 25))["id"], "columns": "*"}
    stations = [
        {"name": f"s{k}", "lon": k % 50 / 10, "lat": 40 + k // 50 / 10} for k in range(1100)
    ]
    request = {"series": series, "stations": stations, "model": {"distribution": "gumbel"}}
    batch = service.finish("/v1/batches", request)
    job = service.finish(GOODNESS, {"batch": batch["id"], "replicates": 20})
    path, shown = f"/v1/analyses/{job['id']}", job["result"]["series"]
    assert (len(shown), job["result"]["truncated"]) == (1000, ["series"])
    rows, cursor = [], "-1"
    while cursor:
        page = service.client.get(
            f"{path}/tables/series", params={"limit": 333, "cursor": cursor}
        ).json()
        rows, cursor = rows + page["items"], page["next"]
    assert rows[:1000] == shown
    assert [row["name"] for row in rows] == [station["name"] for station in stations]
    alone = service.finish(GOODNESS, {"fit": rows[1050]["fit"], "replicates": 20})
    assert alone["result"]["series"] == [rows[1050]]
    table = pq.read_table(io.BytesIO(service.client.get(f"{path}/results.parquet").content))
    assert table["anderson_darling_p_value"].to_pylist() == [
        r["anderson_darling"]["p_value"] for r in rows
    ]
    assert len(service.client.get(f"{path}/tables/series.geojson").json()["features"]) == 1100
    assert "shape_zero_statistic" in picture(
        service, f"{path}/plots/map.svg", value="shape_zero.statistic"
    )
    assert "level_100" in picture(service, f"/v1/batches/{batch['id']}/plots/map.svg")
    service.client.delete(path)
    assert service.sql(f"SELECT count(*) FROM pages WHERE job_id = '{job['id']}'") == [(0,)]


def test_a_failed_member_stays_failed(local):
    series = [*examples.NETWORK, {"name": "stuck", "values": [1] * 30}]
    batch = local.finish("/v1/batches", {"series": series, "model": {"distribution": "gev"}})
    result = local.finish(GOODNESS, {"batch": batch["id"], "replicates": 20})["result"]
    assert (result["succeeded"], result["series"][3]["error"]["code"]) == (3, "constant_series")
    assert (
        local.finish(GOODNESS, {"series": series[3]}, "failed")["error"]["code"]
        == "constant_series"
    )


def test_slips_are_explained(local):
    post, fit = local.client.post, local.finish("/v1/fits", TREND)["id"]
    assert "goodness-of-fit" in refused(
        post("/v1/analyses/goodness_of_fit", json={}), 404, "not_found"
    )
    assert "exactly one" in refused(post(GOODNESS, json={}), 422, "invalid_request")
    assert "Leave it out" in refused(
        post(GOODNESS, json={"fit": fit, "method": "gmle"}), 422, "invalid_request"
    )
    refused(post(GOODNESS, json={"fit": "0" * 26}), 404, "not_found")
    path = f"/v1/analyses/{local.finish(GOODNESS, {'fit': fit})['id']}"
    assert "'series'" in refused(local.client.get(f"{path}/tables/serie"), 404, "not_found")
    assert "stations" in refused(local.client.get(f"{path}/plots/map.png"), 409, "conflict")


def test_a_selection_is_projected_under_scenarios_from_a_dataset(service):
    rain = simulated.rain_with_index()
    members = [
        rain | {"name": name, "values": [x * k for x in rain["values"]]}
        for k, name in ((1, "a"), (2, "b"))
    ]
    selection = service.finish("/v1/analyses/selection", {"series": members, "terms": ["nao"]})
    winner = selection["result"]["series"][1]["winner"]
    stored = service.client.get(f"/v1/fits/{winner['fit']}").json()
    assert (stored["result"]["aic"], stored["request"]["model"]["location"]["formula"]) == (
        pytest.approx(winner["aic"]),
        "~ nao",
    )
    scenarios = simulated.index_scenarios()
    lines = [
        f"{s['name']},{y},{x}"
        for s in scenarios
        for y, x in zip(s["times"], s["covariates"]["nao"], strict=True)
    ]
    dataset = upload(service, "\n".join(["gcm,year,index", *lines]))["id"]
    table = {"dataset": dataset, "by": ["gcm"], "columns": {"nao": "index"}}
    whole = service.finish(
        "/v1/analyses/projection", {"batch": selection["id"], "scenarios": table}
    )
    one = service.finish("/v1/analyses/projection", {"fit": winner["fit"], "scenarios": scenarios})
    assert whole["result"]["series"][1]["ensemble"] == one["result"]["ensemble"]
    rows = csv_rows(service.client.get(f"/v1/analyses/{one['id']}/tables/return_levels.csv"))
    assert (len(rows), rows[-1]["name"], rows[-1]["year"]) == (100, "model 5", "2049")


def test_undated_fits_keep_their_gaps_on_the_madogram(local):
    values = TREND["series"]["values"]
    series = [{"values": y} for y in ([None, *values[1:]], values, values[::-1])]
    batch = local.finish("/v1/batches", {"series": series, "model": {"distribution": "gumbel"}})
    request = {"batch": batch["id"], "on": "madogram", "k": [2]}
    (solution,) = local.finish("/v1/analyses/regions", request)["result"]["solutions"]
    assert (solution["labels"], solution["total_distance"]) == ([0, 0, 1], 0)


def test_pairs_that_are_tested_in_several_tasks_come_back_in_order(service):
    rng = np.random.default_rng(3)
    values = (rng.gumbel(size=(20, 60)) + rng.gumbel(size=60) / 2).round(2)
    series = [{"values": row} for row in values.tolist()]
    job = service.finish("/v1/analyses/dependence", {"series": series})
    assert service.sql(f"SELECT tasks_total FROM jobs WHERE id = '{job['id']}'")[0][0] > 4
    pairs = job["result"]["pairs"]
    for pair, (a, b) in list(zip(pairs, combinations(values, 2), strict=True))[::40]:
        statistic, p_value = independence_test(a, b, 1000, 0)
        assert pair["independence"]["statistic"] == pytest.approx(statistic)
        assert pair["independence"]["p_value"] == pytest.approx(p_value)
