"""A PostgreSQL that is frozen, read-only or behind PgBouncer."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg

from tests.harness import Deployment, Program, free_port, skip_for_missing_program, until
from tests.support import TREND, refused, upload, wide_table


def test_a_frozen_server_gives_503_and_all_recovers(deployments, postgres):
    service = deployments("postgresql")
    path = f"/v1/fits/{service.finish('/v1/fits', TREND)['id']}"
    calls = [("GET", "/health/ready", None), ("GET", path, None), ("POST", "/v1/fits", TREND)] * 30

    def status(call):
        return service.client.request(*call[:2], json=call[2], timeout=25).status_code

    with postgres.frozen(), ThreadPoolExecutor(len(calls)) as pool:
        assert set(pool.map(status, calls)) == {503}
    service.wait_ready()
    service.finish("/v1/fits", TREND)


def test_a_read_only_server_gives_503_and_can_be_read(deployments, postgres):
    service = deployments("postgresql")
    path = f"/v1/fits/{service.finish('/v1/fits', TREND)['id']}"
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as admin:
        try:
            admin.execute("ALTER SYSTEM SET default_transaction_read_only = on")
            admin.execute("SELECT pg_reload_conf()")
            time.sleep(0.3)
            for reply in (
                service.client.get("/health/ready"),
                service.client.post("/v1/fits", json=TREND),
                service.client.post("/v1/datasets", content=wide_table(2)),
                service.client.delete(path),
            ):
                assert "read-only" in refused(reply, 503, "unavailable")
            assert service.client.get(path).status_code == 200
        finally:
            admin.execute("ALTER SYSTEM RESET ALL")
            admin.execute("SELECT pg_reload_conf()")
    service.wait_ready()


def test_batches_run_through_pgbouncer_in_transaction_mode(tmp_path, postgres):
    if not (program := shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer")):
        skip_for_missing_program("PgBouncer is not installed.")
    name, port = postgres.new_database().rpartition("/")[2], free_port()
    settings = postgres.program.log.with_name("pgbouncer.ini")
    settings.write_text(
        f"[databases]\n{name} = host=127.0.0.1 port={postgres.port} user=stormtail\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
    )
    user = {"user": "nobody"} if os.geteuid() == 0 else {}
    pooler, url = Program([program, settings], tmp_path / "pooler.log", **user), f"127.0.0.1:{port}"
    try:
        until(lambda: psycopg.connect(f"postgresql://stormtail@{url}/{name}")).close()
        with Deployment(tmp_path, f"postgresql://stormtail@{url}/{name}") as service:
            series = {"dataset": upload(service, wide_table(200))["id"], "columns": "*"}
            for _ in range(8):
                job = service.finish("/v1/batches", {"series": series, "model": TREND["model"]})
                assert (
                    service.client.get(f"/v1/batches/{job['id']}/results.csv").text.count("\n")
                    == 201
                )
            assert "failed" not in service.api.log.read_text()
    finally:
        pooler.kill()
