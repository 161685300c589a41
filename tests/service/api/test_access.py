"""Keys, workspaces, and the guards of a service that has no keys."""

import re

import httpx
import pytest

from service.api import examples
from service.store import keys
from stormtail.data import simulated
from tests.harness import deploy, free_port
from tests.support import TREND, document, refused, upload, wide_table


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def locked(request, tmp_path_factory, postgres):
    with deploy(
        request, tmp_path_factory.mktemp("locked"), request.param, max_queued_jobs=3
    ) as service:
        yield service


def holder(service, workspace="default", flags=()):
    if flags:
        key = service.command("keys", "create", *flags, check=True).stdout.strip()
    else:
        with service.database.writing() as connection:
            key = keys.create(connection, workspace, None, False)[1]
    return httpx.Client(
        base_url=service.url,
        headers={"Authorization": f"Bearer {key}"},
        trust_env=False,
        timeout=100,
    )


def operations(**ids):
    """Every route of the document that names an id."""
    for template, methods in document()["paths"].items():
        if "{id}" in template:
            fill = {
                "id": ids[template.split("/")[2]],
                "name": "series",
                "extension": "png" if "plots" in template else "csv",
            }
            yield from ((method, template.format(**fill)) for method in methods)


def test_a_workspace_sees_only_its_own(locked):
    ours, theirs = holder(locked, "coast"), holder(locked, "rivers")
    locked.client, anonymous = ours, locked.client
    dataset = upload(locked, wide_table(3))["id"]
    series, model = {"dataset": dataset, "columns": "*"}, {"distribution": "gumbel"}
    ids = {
        "datasets": dataset,
        "fits": locked.finish("/v1/fits", TREND)["id"],
        "batches": locked.finish("/v1/batches", {"series": series, "model": model})["id"],
        "analyses": locked.finish("/v1/analyses/summary", {"series": series})["id"],
    }
    made = locked.finish(
        "/v1/analyses/tide", {"series": simulated.month_of_tides(), "latitude": 25}
    )["result"]["dataset"]
    locked.client = anonymous
    member = f"{ids['batches']}-0000000"
    for method, path in [
        *operations(**ids),
        *operations(**ids | {"fits": member, "datasets": made}),
    ]:
        refused(theirs.request(method, path, json={}), 404, "not_found")
        refused(anonymous.request(method, path, json={}), 401, "unauthorized")
    assert all(theirs.get(f"/v1/{name}").json()["items"] == [] for name in ids)
    assert all(
        ours.get(f"/v1/{name}/{own}").status_code == 200
        for name, own in [*ids.items(), ("datasets", made)]
    )

    own = {
        "dataset": theirs.post("/v1/datasets", content=wide_table(3)).json()["id"],
        "value": "s0",
    }
    waves = {"dataset": dataset, "height": "s0", "period": "s1", "beach_slope": 0.1}
    references = [
        ("fits", {"series": {"dataset": dataset, "value": "s0"}, "model": model}),
        ("fits", {"series": own | {"join": [{"dataset": dataset}]}, "model": model}),
        ("batches", {"series": examples.NETWORK, "stations": {"dataset": dataset}, "model": model}),
        ("analyses/goodness-of-fit", {"fit": ids["fits"]}),
        ("analyses/goodness-of-fit", {"fit": member}),
        ("analyses/regions", {"batch": ids["batches"]}),
        ("analyses/projection", {"series": own, "scenarios": {"dataset": dataset}}),
        ("analyses/extremal-index", {"series": own, "models": [{"name": "m", "series": series}]}),
        ("analyses/tide", {"series": own, "waves": waves}),
    ]
    for path, body in references:
        refused(theirs.post(f"/v1/{path}", json=body), 404, "not_found")
    same = [
        client.post("/v1/fits", json=TREND, headers={"Idempotency-Key": "k"}).json()["id"]
        for client in (ours, theirs)
    ]
    assert same[0] != same[1]


def test_keys_are_hashed_limited_and_revoked(locked):
    writer, reader = holder(locked), holder(locked, flags=["--read-only", "--name", "a viewer"])
    path = writer.post("/v1/fits", json=TREND, params={"wait": 60}).headers["location"]
    assert reader.post(f"{path}/predictions", json={"return_periods": [5]}).status_code == 200
    for reply in (
        reader.post("/v1/fits", json=TREND),
        reader.delete(path),
        reader.post("/v1/datasets", content="1"),
    ):
        assert "read-only" in refused(reply, 403, "unauthorized")
    _, key_id, secret = writer.headers["authorization"].split("_")
    assert secret not in str(locked.sql("SELECT * FROM api_keys")) + locked.api.log.read_text()
    locked.command("keys", "revoke", key_id, check=True)
    assert "revoked" in refused(writer.get(path), 401, "unauthorized")
    listing = locked.command("keys", "list").stdout
    assert re.search(f"{key_id}\tdefault\trevoked\t.*\n.*read-only.*a viewer", listing)
    assert [locked.client.get(p).status_code for p in ("/health/live", "/docs", "/metrics")] == [
        200,
        200,
        401,
    ]


def test_each_key_has_its_own_queue(locked):
    busy, other = holder(locked), holder(locked)
    with locked.frozen_children():
        replies = [
            busy.post("/v1/fits", json=TREND, headers={"Idempotency-Key": key}) for key in "abcda"
        ]
        assert [reply.status_code for reply in replies] == [202, 202, 202, 429, 202]
        assert replies[3].headers["retry-after"]
        assert other.post("/v1/fits", json=TREND).status_code == 202


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"X-Forwarded-For": "192.0.2.1"},
    ],
)
def test_without_keys_other_sites_and_machines_are_refused(local, headers):
    refused(
        local.client.post("/v1/datasets", content=wide_table(1), headers=headers),
        403,
        "unauthorized",
    )
    assert (
        local.client.post(
            "/v1/datasets", content=wide_table(1), headers={"Origin": local.url}
        ).status_code
        == 201
    )


def test_without_keys_it_will_not_listen_elsewhere(local):
    done = local.command("serve", "--host", "0.0.0.0", "--port", free_port())
    assert (done.returncode, "keys create" in done.stderr) == (1, True)


def test_an_atlas_belongs_to_its_workspace_and_a_reader_cannot_publish(locked):
    owner, other = holder(locked, "atlas owner"), holder(locked, "atlas other")
    with locked.database.writing() as connection:
        reader = {
            "Authorization": f"Bearer {keys.create(connection, 'atlas owner', None, True)[1]}"
        }
    source = {
        "batch": owner.post("/v1/batches?wait=60", json=examples.BATCHES["inline"]["value"]).json()[
            "id"
        ]
    }
    assert owner.post("/v1/atlases/own/versions", json=source).status_code == 201
    refused(
        owner.post("/v1/atlases/own/versions", json=source, headers=reader), 403, "unauthorized"
    )
    for path in ("/v1/atlases/own/predictions", f"/v1/batches/{source['batch']}/predictions"):
        assert owner.post(path, json={"values": [3]}, headers=reader).status_code == 200
        refused(other.post(path, json={}), 404, "not_found")
    forecast = {"atlas": "own", "forecast": simulated.rain_forecast(1)}
    for reply in (
        other.get("/v1/atlases/own/results.csv"),
        other.delete("/v1/atlases/own"),
        other.post("/v1/atlases/own/versions", json=source),
        other.post("/v1/analyses/forecast", json=forecast),
    ):
        refused(reply, 404, "not_found")
    assert other.get("/v1/atlases").json()["items"] == []
