"""Limits, webhooks, metrics, logs and backups."""

import base64
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families
from standardwebhooks import Webhook

from service.api.nesting import nests_past
from service.queue.broker import make_celery
from service.queue.webhooks import retry_delay
from service.store.database import Database
from service.store.tables import metadata
from tests.harness import Deployment, deploy, until
from tests.support import TREND, example_of, refused, upload, wide_table

SECRET = "whsec_" + base64.b64encode(b"a secret that only tests know...").decode()
CONSTANT = {"series": {"values": [1] * 9}, "model": {"distribution": "gev"}}


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append((self.path, body, dict(self.headers)))
        self.send_response(self.server.answers.pop(0) if self.server.answers else 204)
        self.send_header("Location", "/elsewhere")
        self.send_header("Retry-After", "3600" if self.path == "/busy" else "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.answers, server.host = [], [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def strict(tmp_path_factory, receiver):
    hooks = {"callback_hosts": receiver.host, "webhook_secret": SECRET, "webhook_backoff": 0.1}
    limits = {
        "max_body_bytes": 50_000,
        "max_members": 3,
        "max_design_cells": 2000,
        "max_request_rate": 20,
    }
    with Deployment(tmp_path_factory.mktemp("strict"), **hooks, **limits) as service:
        yield service


def test_a_webhook_is_signed_retried_and_never_redirected(strict, receiver):
    receiver.answers += [500, 307]
    job = strict.finish(
        "/v1/fits", CONSTANT | {"callback_url": f"http://{receiver.host}/hook"}, "failed"
    )
    until(lambda: strict.sql("SELECT status, attempts FROM deliveries") == [("delivered", 3)], 30)
    assert len({(path, headers["webhook-id"]) for path, _, headers in receiver.calls}) == 1
    event = Webhook(SECRET).verify(*receiver.calls[-1][1:])
    assert event["data"]["workspace"] == "default"
    assert (event["type"], event["data"]["id"], event["data"]["error"]["code"]) == (
        "job.failed",
        job["id"],
        "constant_series",
    )


def test_a_receiver_is_asked_again_when_it_says_and_never_once_it_is_gone(strict, receiver):
    def outcome(answer):
        receiver.answers.append(answer)
        request = CONSTANT | {"callback_url": f"http://{receiver.host}/busy"}
        job_id = strict.finish("/v1/fits", request, "failed")["id"]
        query = f"SELECT status, attempts FROM deliveries WHERE job_id = '{job_id}'"
        until(lambda: strict.sql(f"{query} AND last_error = 'HTTP {answer}'"), 30)
        return query

    busy = outcome(429)
    time.sleep(1)
    assert strict.sql(busy) == [("pending", 1)]
    assert strict.sql(outcome(410)) == strict.sql(busy) == [("abandoned", 1)]


def test_retries_are_spread_out():
    delays = [retry_delay(2, 10) for _ in range(200)]
    assert 72 <= min(delays) < 85
    assert 95 < max(delays) <= 108
    assert retry_delay(0, 10, "Fri, 31 Dec 2100 23:59:59 GMT") == 86_400
    assert retry_delay(0, 10, "soon") <= 12


@pytest.mark.parametrize(
    "url",
    [
        "http://localhost:{port}/",
        "http://{host}@localhost:{port}/",
        "ftp://{host}/",
        "http://[",
        "",
    ],
)
def test_other_callbacks_are_refused(strict, receiver, url):
    body = TREND | {"callback_url": url.format(host=receiver.host, port=receiver.server_port)}
    assert "callback_url" in refused(
        strict.client.post("/v1/fits", json=body), 422, "invalid_request"
    )


def test_no_host_is_allowed_by_default(local, receiver):
    reply = local.client.post("/v1/fits", json=TREND | {"callback_url": f"http://{receiver.host}/"})
    assert "STORMTAIL_CALLBACK_HOSTS" in refused(reply, 422, "invalid_request")


@pytest.mark.parametrize(
    ("path", "change", "status", "setting"),
    [
        ("fits", {"name": "x" * 60_000}, 413, "BODY_BYTES"),
        ("fits", {"name": json.loads("[" * 40 + "]" * 40)}, 413, "JSON_NESTING"),
        ("fits", {"model": {"distribution": "gev", "scale": "~ year" + " " * 3000}}, 422, "2,000"),
        (
            "fits",
            {"series": {"values": list(range(999))}, "model": {"distribution": "gev"}, "at": None},
            413,
            "DESIGN_CELLS",
        ),
        ("fits", {"interval": {"replicates": 10**6}}, 422, "REPLICATES"),
        ("batches", {"series": [TREND["series"]] * 4}, 413, "MEMBERS"),
    ],
)
def test_past_a_limit_the_request_itself_is_refused(strict, path, change, status, setting):
    reply = strict.client.post(f"/v1/{path}", json=TREND | change)
    assert (reply.status_code, setting in reply.json()["detail"]) == (status, True), reply.text


@given(
    st.recursive(
        st.text('[]{}"\\a'), lambda inner: st.lists(inner) | st.dictionaries(st.text('["\\'), inner)
    )
)
def test_nesting_is_that_of_the_parsed_value(value):
    def depth(item):
        inner = item.values() if isinstance(item, dict) else item
        return 0 if isinstance(item, str) else 1 + max(map(depth, inner), default=0)

    assert [nests_past(json.dumps(value).encode(), limit) for limit in (0, 1, 2)] == [
        depth(value) > n for n in (0, 1, 2)
    ]


def test_metrics_and_logs(strict):
    def failures():
        families = text_string_to_metric_families(strict.client.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        assert {"stormtail_queue_depth", "stormtail_job_wait_seconds_sum"} <= {
            s.name for s in samples
        }
        return sum(
            s.value
            for s in samples
            if s.name == "stormtail_jobs_total" and s.labels["code"] == "constant_series"
        )

    strict.finish("/v1/fits", TREND)
    before = failures()
    reply = strict.client.post("/v1/fits?wait=60", json=CONSTANT, headers={"X-Request-Id": "run-7"})
    assert (failures(), failures(), reply.headers["x-request-id"]) == (
        before + 1,
        before + 1,
        "run-7",
    )
    lines = [
        json.loads(line)
        for line in strict.api.log.read_text().splitlines()
        if reply.json()["id"] in line
    ]
    assert {(line.get("request_id"), line.get("code")) for line in lines} == {
        ("run-7", None),
        (None, "constant_series"),
    }


def test_too_many_requests_are_told_when_to_come_back(strict):
    replies = (strict.client.get("/v1/datasets") for _ in range(2000))
    reply = next(reply for reply in replies if reply.status_code == 429)
    assert (reply.json()["code"], reply.headers["retry-after"]) == ("rate_limited", "1")
    assert strict.client.get("/health/live").status_code == 200
    until(lambda: strict.client.get("/v1/fits").status_code == 200, 5)


def test_celery_accepts_json_only():
    assert make_celery("unix:///nowhere").conf.accept_content == ["json"]


def test_concurrent_retries_of_different_bodies_make_one_job(service):
    def send(k):
        return service.client.post(
            "/v1/fits", json=TREND | {"name": f"race {k % 2}"}, headers={"Idempotency-Key": "race"}
        )

    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(send, range(24)))
    assert sorted(reply.status_code for reply in replies) == [202] * 12 + [409] * 12
    assert len({reply.json()["id"] for reply in replies if reply.status_code == 202}) == 1


def test_retries_of_an_upload_make_one_dataset(service):
    def send(text=None, **options):
        file, headers = {"file": ("retried.csv", text or wide_table(3))}, {"Idempotency-Key": "up"}
        return service.client.post("/v1/datasets", files=file, headers=headers, params=options)

    refused(send("\0"), 422, "unreadable_file")
    with ThreadPoolExecutor(4) as pool:
        (first,) = {reply.json()["id"] for reply in pool.map(lambda _: send(), range(4))}
    assert service.sql("SELECT id FROM datasets WHERE name = 'retried.csv'") == [(first,)]
    refused(send(wide_table(4)), 409, "conflict")
    refused(send(missing="9"), 409, "conflict")
    service.client.delete(f"/v1/datasets/{first}")
    assert send().json()["id"] != first


def row_counts(database):
    with database.reading() as connection:
        return {
            table: connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar_one()
            for table in metadata.tables.keys() - {"heartbeats"}
        }


def test_a_backup_is_restored_into_the_other_database(service, request, tmp_path):
    series = {"dataset": upload(service, wide_table(2))["id"], "columns": "*"}
    paths = [
        f"/v1/datasets/{series['dataset']}/rows.csv",
        f"/v1/fits/{service.finish('/v1/fits', TREND)['id']}",
    ]
    paths.append(
        f"/v1/analyses/{service.finish('/v1/analyses/stationarity', {'series': series})['id']}"
    )
    service.finish("/v1/analyses/forecast", example_of(service, "forecast"))
    paths.append("/v1/atlases/rain/results.csv")
    file = tmp_path / "backup.db"

    def back_up_at_rest():
        """The sweeper may still be clearing up after earlier tests."""
        file.unlink(missing_ok=True)
        before = row_counts(service.database)
        service.command("backup", file, check=True)
        return before == row_counts(service.database) and before

    counts = until(back_up_at_rest)
    assert "exists" in service.command("backup", file).stderr
    assert "not empty" in service.command("restore", file).stderr
    other = deploy(
        request, tmp_path, "postgresql" if service.database.sqlite else "sqlite", workers=False
    )
    (tmp_path / "cut.db").write_bytes(file.read_bytes()[:9000])
    assert "damaged" in other.command("restore", tmp_path / "cut.db").stderr
    other.command("restore", file, check=True)
    restored = Database(other.database_url)
    assert row_counts(restored) == counts
    restored.engine.dispose()
    with other:
        assert [other.client.get(path).text for path in paths] == [
            service.client.get(path).text for path in paths
        ]
