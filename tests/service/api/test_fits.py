import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stormtail
from service.api import examples
from stormtail.schema.encoding import to_bytes
from tests.stormtail.oracles import days
from tests.support import TREND, refused


def as_json(value):
    return json.loads(to_bytes(value))


def in_process(body):
    series = {key: value for key, value in body["series"].items() if key != "name"}
    rest = {key: value for key, value in body.items() if key not in ("series", "model")}
    return stormtail.fit(**series, **body["model"], **rest)


def awkward_fits():
    yield {
        "series": examples.RAIN,
        "model": {"distribution": "mixture"},
        "interval": {"replicates": 20},
    }
    yield TREND | {"interval": {"replicates": 50}, "method": "gmle"}
    yield TREND | {"model": {"distribution": "gumbel", "location": "~ cs(year, 2)"}}
    rng, dates = np.random.default_rng(0), days(2001, 2012).astype(str).tolist()
    covariates = {
        "x": rng.normal(size=len(dates)).tolist(),
        "état": ["a'; --", "b\\"] * (len(dates) // 2) + ["b\\"],
    }
    series = {
        "times": dates,
        "values": rng.gumbel(5, 1, len(dates)).tolist(),
        "covariates": covariates,
    }
    peaks = {"method": "peaks", "threshold": 9}
    yield {
        "series": series,
        "sample": peaks,
        "model": {"distribution": "point_process", "location": "~ harmonics(1) + état"},
    }
    yield {
        "series": series,
        "sample": {"block": "week"},
        "model": {"distribution": "weibull", "tail": "lower", "location": "~ poly(x, 2)"},
    }
    yield {
        "series": series,
        "model": {"distribution": "gumbel", "location": {"fixed": 5}, "scale": {"fixed": 1}},
    }


@pytest.mark.parametrize("body", [*(e["value"] for e in examples.FITS.values()), *awkward_fits()])
def test_a_stored_fit_is_the_fit_made_in_process(service, body):
    job, fit = service.finish("/v1/fits", body), in_process(body)
    path = f"/v1/fits/{job['id']}"
    assert job["result"] == as_json(fit.result)
    assert service.client.get(path).json() == job
    assert service.client.get(f"{path}/sample").json() == as_json(fit.sample())
    asked = {
        "return_periods": [20],
        "probabilities": [0.3],
        "values": [float(max(fit.sample().values))],
    }
    assert service.client.post(f"{path}/predictions", json=asked).json() == as_json(
        fit.predict(**asked)
    )


def test_a_job_is_accepted_and_then_awaited(service):
    reply = service.client.post("/v1/fits", json=TREND)
    assert reply.status_code == 202
    job = service.client.get(reply.headers["location"], params={"wait": 60}).json()
    assert (job["status"], job["progress"], job["name"]) == ("succeeded", 1, "simulated gauge")
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["request"]["model"]["scale"] == {"formula": "~ 1", "link": "log"}
    values = job["request"]["series"]["values"]
    assert values["length"] == 40
    assert service.client.get(values["href"]).json() == TREND
    example = examples.PREDICTIONS["levels"]["value"]
    assert service.client.post(f"/v1/fits/{job['id']}/predictions", json=example).status_code == 200


def test_results_are_plain_sql_and_go_with_their_job(service):
    job = service.finish("/v1/fits", TREND)
    result, where = job["result"], f"WHERE fit_id = '{job['id']}'"
    queries = {
        f"SELECT term, estimate FROM coefficients {where} ORDER BY position": [
            (c["term"], c["estimate"]) for c in result["coefficients"]
        ],
        f"SELECT value FROM covariances {where} AND row_position = 1 AND column_position = 3": [
            (result["covariance"][1][3],)
        ],
        f"SELECT level, upper FROM return_levels {where} AND period = 100": [
            (result["return_levels"][1]["level"], result["return_levels"][1]["upper"])
        ],
    }
    for query, rows in queries.items():
        assert service.sql(query) == rows
    assert service.client.delete(f"/v1/fits/{job['id']}").status_code == 204
    assert [service.sql(query) for query in queries] == [[], [], []]
    refused(service.client.get(f"/v1/fits/{job['id']}"), 404, "not_found")


def test_a_failed_job_carries_its_problem(service):
    job = service.finish(
        "/v1/fits", {"series": {"values": [2] * 9}, "model": {"distribution": "gev"}}, "failed"
    )
    assert (job["error"]["code"], job["result"]) == ("constant_series", None)
    refused(service.client.post(f"/v1/fits/{job['id']}/predictions", json={}), 409, "conflict")
    refused(service.client.post(f"/v1/fits/{job['id']}/cancel"), 409, "conflict")


def test_lists_are_filtered_and_paged(service):
    name = "list'; DROP TABLE jobs; --"
    jobs = [service.finish("/v1/fits", TREND | {"name": name}) for _ in range(5)][::-1]

    def listed(**options):
        return service.client.get("/v1/fits", params={"name": name, **options}).json()

    first = listed(limit=3)
    assert first["items"] == jobs[:3]
    assert listed(limit=2, cursor=first["next"]) == {"items": jobs[3:], "next": None}
    assert listed(status="failed")["items"] == []
    assert (
        listed(created_after=jobs[3]["created_at"], created_before=jobs[0]["created_at"])["items"]
        == jobs[1:3]
    )


def test_an_idempotency_key_makes_one_job(service):
    def send(body):
        return service.client.post(
            "/v1/fits?wait=60", json=body, headers={"Idempotency-Key": "once"}
        )

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(send, [TREND] * 16))
    assert len({(reply.status_code, reply.json()["id"]) for reply in replies}) == 1
    refused(send(TREND | {"name": "another"}), 409, "conflict")


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"modle": {}}, "invalid_request", "Did you mean 'model'"),
        (
            {"model": {"distribution": "gev", "scale": {"link": "logit"}}},
            "invalid_request",
            "model.scale.link",
        ),
        (
            {"model": {"distribution": "gev", "location": "~ yaer"}},
            "unknown_variable",
            "Did you mean 'year'",
        ),
        (
            {"model": {"distribution": "gev", "location": "~ (("}},
            "invalid_formula",
            "model.location",
        ),
        ({"series": {"values": [1, "2"]}}, "invalid_request", "series.values[1]"),
        ({"series": {"values": [True]}}, "invalid_request", "series.values[0]"),
        ({"series": {"values": [1], "times": ["yesterday"]}}, "invalid_request", "'yesterday'"),
        ({"sample": {"method": "peak"}}, "invalid_request", "'peaks'"),
        ({"sample": {"threshold": 1, "separation": "3 moons"}}, "invalid_request", "'72h'"),
        ({"at": [{"month": 1}]}, "invalid_request", "lacks 'year'"),
        ({"name": "a\x00b"}, "invalid_request", "control"),
    ],
)
def test_faults_in_the_request_are_refused_at_once(local, change, code, words):
    assert words in refused(local.client.post("/v1/fits", json=TREND | change), 422, code)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"[]",
        b"{",
        b'{"series": {"values": [NaN]}}',
        b'{"series": {"values": [1e999]}}',
        b"\xff\xfe",
        b"[" * 10,
        b'{"name": "\\ud800"}',
    ],
    ids=range(8),
)
def test_what_is_not_json_is_refused(local, body):
    reply = local.client.post(
        "/v1/fits", content=body, headers={"content-type": "application/json"}
    )
    assert "JSON" in refused(reply, 422, "invalid_request")


def test_other_slips(service):
    client = service.client
    assert "Content-Type" in refused(
        client.post("/v1/fits", content=json.dumps(TREND)), 422, "invalid_request"
    )
    assert "'wait'" in refused(client.post("/v1/fits?wiat=3", json=TREND), 422, "invalid_request")
    refused(client.get("/v1/fits?limit=1001"), 422, "invalid_request")
    refused(client.get("/v1/fits?name=%00"), 422, "invalid_request")
    refused(
        client.get("/v1/fits?created_after=0001-01-01T00:00:00%2B10:00"), 422, "invalid_request"
    )
    refused(client.get("/v1/fits/%00"), 404, "not_found")
    refused(client.get("/v2"), 404, "not_found")
    refused(client.put("/v1/fits"), 405, "invalid_request")
    refused(client.post("/v1/fits", json=TREND | {"at": [{"year": 2000}] * 6000}), 413, "too_large")
