"""Set-ups that can never work are refused with the reason, and unusual ones that can, do."""

import resource
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from service.queue.broker import Broker, lasting_fault, make_celery
from service.serve.private_services import broker_program
from service.settings import Settings
from service.store.migrate import open_database
from tests.harness import (
    STORMTAIL,
    Deployment,
    Program,
    alive,
    free_port,
    skip_for_missing_program,
    until,
)
from tests.support import TREND, picture, refused, upload, wide_table


def test_a_worker_on_another_database_or_none_refuses_to_start(deployments, postgres, tmp_path):
    service = deployments("postgresql")
    open_database(other := postgres.new_database()).engine.dispose()
    cases = {
        "does not use the database": {"STORMTAIL_DATABASE_URL": other},
        "does not use the": {"STORMTAIL_DATABASE_URL": "", "STORMTAIL_DATA_DIR": str(tmp_path)},
        "has no database": {"STORMTAIL_DATABASE_URL": "", "STORMTAIL_DATA_DIR": ""},
        "does not exist": {"STORMTAIL_DATABASE_URL": postgres.url("misspelt")},
    }
    with ThreadPoolExecutor(4) as pool:
        ended = list(
            pool.map(lambda settings: service.command("worker", **settings), cases.values())
        )
    for words, done in zip(cases, ended, strict=True):
        assert (done.returncode, words in done.stderr) == (1, True), done.stderr


def test_an_old_sqlite_is_refused(tmp_path):
    old = (
        "import sqlite3; sqlite3.sqlite_version_info, sqlite3.sqlite_version = (3, 34, 1), '3.34.1'"
    )
    (tmp_path / "sitecustomize.py").write_text(old)
    service = Deployment(tmp_path, workers=False)
    for command in (["serve", "--port", 0], ["worker"]):
        done = service.command(*command, PYTHONPATH=str(tmp_path))
        assert (done.returncode, "needs 3.35" in done.stderr) == (1, True), done.stderr


@pytest.fixture
def tls_broker(tmp_path):
    if not shutil.which("redis-server"):
        skip_for_missing_program("The bundled broker has no TLS.")
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*request.split(), "-keyout", key, "-out", certificate], capture_output=True, check=True
    )
    options = f"--port 0 --bind 127.0.0.1 --tls-port {port} --tls-auth-clients no".split()
    files = ["--tls-cert-file", certificate, "--tls-key-file", key, "--save", ""]
    program = Program([broker_program(), *options, *files], tmp_path / "redis.log")
    until(lambda: "Ready to accept" in program.log.read_text())
    yield f"rediss://127.0.0.1:{port}/0", certificate
    program.kill()


def test_both_clients_verify_the_brokers_certificate(tmp_path, tls_broker):
    url, certificate = tls_broker
    trusting = Settings(broker_ca_file=certificate)
    for address, settings, trusted in (
        (url, Settings(), False),
        (url.replace("127.0.0.1", "localhost"), trusting, False),
        (f"{url}?ssl_ca_certs={certificate}", Settings(), True),
        (f"{url}?ssl_cert_reqs=none", Settings(), True),
    ):
        broker = Broker(address, settings)
        with make_celery(address, broker.tls).connection() as connection:
            if trusted:
                assert (broker.ping(), connection.channel().client.ping()) == (None, True)
            else:
                assert "STORMTAIL_BROKER_CA_FILE" in lasting_fault(broker.ping())
                with pytest.raises(Exception, match="certificate verify failed"):
                    connection.channel()

    deployment = Deployment(tmp_path, workers=False)
    deployment.environment["STORMTAIL_BROKER_URL"] = url
    with deployment as service:
        assert "CA_FILE" in refused(service.client.get("/health/ready"), 503, "unavailable")
        assert "CA_FILE" in service.command("worker").stderr
        service.environment["STORMTAIL_BROKER_CA_FILE"], service.workers = str(certificate), True
        service.run("worker", STORMTAIL, "worker")
        service.api.kill()
        service.api.start()
        service.wait_ready()
        service.finish("/v1/fits", TREND)


def test_a_hard_limit_on_memory_is_kept_and_no_file_is_blamed_for_it(tmp_path):
    with Deployment(tmp_path) as service:
        for process in service.api.family():
            for limit in (resource.RLIMIT_DATA, resource.RLIMIT_AS):
                process.rlimit(limit, (4 * 10**9,) * 2)
        upload(service, wide_table(3))
        path = f"/v1/fits/{service.finish('/v1/fits', TREND)['id']}"
        assert picture(service, f"{path}/plots/return_levels.svg")
        assert service.client.get(f"{path}/report.html").status_code == 200

        children = alive(psutil.Process(service.api.process.pid).children())
        (server,) = (p for p in children if "forkserver" in p.cmdline()[-1])
        idle = set(server.children())
        with ThreadPoolExecutor(1) as pool:
            reply = pool.submit(service.client.post, "/v1/datasets", content=wide_table(50_000))
            until(lambda: set(server.children()) - idle).pop().kill()  # as when memory runs out
        assert "may be sound" in refused(reply.result(), 503, "unavailable")
