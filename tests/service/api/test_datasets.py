import gzip

import pytest

from tests.harness import Deployment
from tests.stormtail.data.files.sample_files import grid
from tests.support import refused, upload, wide_table

TEXT = "Fecha;=cmd();caudal (m3/s)\n13/01/2000;@a;1,5\n14/01/2000;b;-999\n"


def test_the_life_of_a_dataset(service):
    dataset = upload(service, TEXT, name='río".csv')
    path = f"/v1/datasets/{dataset['id']}"
    assert (dataset["rows"], dataset["time"]["first"], dataset["time"]["step"]) == (
        2,
        "2000-01-13",
        "P1D",
    )
    assert dataset["columns"][2] | {"position": 0} == {
        "name": "caudal (m3/s)",
        "type": "number",
        "units": "m3/s",
        "count": 1,
        "min": 1.5,
        "max": 1.5,
        "position": 0,
    }
    assert service.client.get(path).json() == dataset
    assert service.client.get("/v1/datasets", params={"name": dataset["name"]}).json()["items"] == [
        dataset
    ]
    assert (
        service.client.get(f"{path}/rows.csv").text
        == "Fecha,'=cmd(),caudal (m3/s)\n2000-01-13,'@a,1.5\n2000-01-14,b,\n"
    )
    assert service.client.delete(path).status_code == 204
    refused(service.client.get(path), 404, "not_found")
    assert service.sql(f"SELECT * FROM parts WHERE dataset_id = '{dataset['id']}'") == []


def test_a_form_carries_the_file_and_its_options(local):
    reply = local.client.post(
        "/v1/datasets",
        files={"file": ("a.csv", "date,x\n1/2/2000,1\n")},
        data={"date_order": "dmy"},
    )
    assert (reply.json()["name"], reply.json()["time"]["first"]) == ("a.csv", "2000-02-01")


def test_a_fit_outlives_its_dataset(service):
    dataset = upload(service, wide_table(2))
    request = {
        "series": {"dataset": dataset["id"], "value": "s0"},
        "model": {"distribution": "gumbel", "location": "~ s1"},
    }
    job = service.finish("/v1/fits", request)
    service.client.delete(f"/v1/datasets/{dataset['id']}")
    path = f"/v1/fits/{job['id']}"
    assert service.client.get(path).json() == job
    assert len(service.client.get(f"{path}/sample").json()["covariates"]["s1"]) == 40
    answer = service.client.post(f"{path}/predictions", json={"return_periods": [100]}).json()
    assert answer["return_levels"][0]["level"] == pytest.approx(
        job["result"]["return_levels"][-1]["level"]
    )
    refused(service.client.post("/v1/fits", json=request), 404, "not_found")


def test_refusals_leave_nothing_stored(service):
    before = service.ids("datasets")
    damaged = bytearray(grid())
    damaged[100:3000] = bytes(range(100)) * 29
    for content, code in (
        (b"", "unreadable_file"),
        (bytes(damaged), "unreadable_file"),
        ("date,x\n1/2/2000,1\n", "ambiguous_file"),
    ):
        refused(service.client.post("/v1/datasets", content=content), 422, code)
    assert "'date_order'" in refused(
        service.client.post("/v1/datasets?dateorder=dmy", content=TEXT), 422, "invalid_request"
    )
    assert service.ids("datasets") - before == set()


def test_an_unknown_column_is_refused_at_once(local):
    request = {
        "series": {"dataset": upload(local, TEXT)["id"], "value": "caudal"},
        "model": {"distribution": "gev"},
    }
    assert "caudal (m3/s)" in refused(
        local.client.post("/v1/fits", json=request), 422, "unknown_variable"
    )


def test_limits_hold_also_after_decompression(tmp_path):
    limits = {
        "max_file_bytes": 10**6,
        "max_text_bytes": 10**6,
        "max_table_cells": 1000,
        "max_body_bytes": 10**5,
    }
    with Deployment(tmp_path, concurrency=1, **limits) as service:
        for content, setting in (
            (b"1\n" * 10**6, "FILE_BYTES"),
            (iter([b"1\n" * 10**5] * 10), "FILE_BYTES"),
            (gzip.compress(b"1\n" * 10**7), "TEXT_BYTES"),
            (wide_table(30), "TABLE_CELLS"),
        ):
            assert setting in refused(
                service.client.post("/v1/datasets", content=content), 413, "too_large"
            )
        refused(
            service.client.post("/v1/fits", json={"series": {"values": [1.5] * 10**5}}),
            413,
            "too_large",
        )
