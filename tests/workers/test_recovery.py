"""Whatever dies in the middle of a batch, the batch ends and each result is stored once."""

import resource
import signal
import time
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import psutil
import pytest

from tests.harness import STORMTAIL, Deployment, alive, until
from tests.support import TREND, endless_fit, refused, upload, wide_table

MEMBERS = 300


@pytest.fixture(scope="module")
def sites(request, tmp_path_factory):
    @cache
    def start(backend):
        url = (
            request.getfixturevalue("postgres").new_database() if backend == "postgresql" else None
        )
        site = Deployment(
            tmp_path_factory.mktemp("site"), url, apart=True, stale_after=2, stop_grace=1
        )
        exits.enter_context(site)
        site.series = {"dataset": upload(site, wide_table(MEMBERS))["id"], "columns": "*"}
        return site

    with ExitStack() as exits:
        yield start


@pytest.fixture
def site(request, sites):
    return sites(request.param)


def under_way(site):
    """A batch that has stored some of its members and not all, and when each of those was stored."""
    request = {
        "series": site.series,
        "model": {"distribution": "gumbel"},
        "interval": {"replicates": 3500},
    }
    job_id = site.client.post("/v1/batches", json=request).json()["id"]
    version = "rowid" if site.database.sqlite else "xmin::text"
    query = f"SELECT id, {version} FROM fits WHERE job_id = '{job_id}'"
    early = until(lambda: site.sql(query))
    assert len(early) < MEMBERS
    return job_id, query, early


def is_accepted_promptly(site):
    reply = site.client.post(
        "/v1/fits", json=TREND, timeout=1.9
    )  # a call to the broker takes 2 s to fail
    assert reply.status_code == 202
    return reply.headers["location"]


def kill_a_child(site, _):
    until(site.children)[0].kill()


def kill_the_worker(site, _):
    site.worker.kill()
    site.worker.start()


def kill_the_api(site, _):
    site.api.kill()
    site.api.start()


def kill_everything(site, _):
    programs = [site.worker, site.api, site.redis]
    for program in programs:
        program.kill()
    for program in programs:
        program.start()


def running(site):
    return len(site.sql("SELECT job_id FROM tasks WHERE status = 'running'"))


def restart_redis_empty(site, _):
    """Every process ends a task meanwhile, and must take another though it could not say so."""
    until(lambda: running(site) >= 2)
    site.redis.kill()
    location = is_accepted_promptly(site)
    until(lambda: running(site) == 0)
    time.sleep(0.2)
    site.redis.start()
    return location


def freeze_redis(site, _):
    (redis,) = site.redis.family()
    redis.suspend()
    try:
        locations = [is_accepted_promptly(site) for _ in range(3)]
        assert "broker" in refused(site.client.get("/health/ready"), 503, "unavailable")
    finally:
        redis.resume()
    return locations[-1]


def restart_the_database(site, postgres):
    postgres.program.kill()
    refused(site.client.post("/v1/fits", json=TREND), 503, "unavailable")
    postgres.program.start()


def on(*backends):
    """What the database has no part in is tried on one of them, since each restart takes seconds."""
    return pytest.mark.parametrize("site", backends, indirect=True)


@on("sqlite")
@pytest.mark.parametrize("disaster", [kill_a_child, kill_everything, freeze_redis])
def test_a_batch_survives_on_sqlite(site, disaster):
    assert_a_batch_survives(site, None, disaster)


@on("sqlite")
def test_clean_restarts_cost_no_attempt(site):
    path = site.client.post("/v1/fits", json=endless_fit()).headers["location"]
    try:
        for whole_group in (False, True):
            until(lambda: site.sql("SELECT status, attempts FROM tasks") == [("running", 1)])
            for child in site.children() * whole_group:
                child.terminate()
            site.worker.stop()
            tasks = site.sql("SELECT status, attempts FROM tasks")
            site.worker.start()
            assert tasks == [("queued", 0)]
    finally:
        assert site.client.delete(path).status_code == 204
    assert "exitcode 0" not in site.worker.log.read_text()
    site.wait_ready()


@on("sqlite")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_a_process_lets_its_task_finish(site, number):
    """Wherever it lands, which may be in a call from compiled code."""
    job_id, _, _ = under_way(site)
    until(lambda: running(site))
    before = site.worker.log.read_text()
    for child in (children := site.children()):
        child.send_signal(number)
    until(lambda: not alive(children))
    job = site.client.get(f"/v1/batches/{job_id}", params={"wait": 60}).json()
    assert job["result"]["succeeded"] == MEMBERS
    assert "met a fault" not in site.worker.log.read_text().removeprefix(before)


@on("sqlite")
def test_a_limit_on_files_is_named_and_damages_nothing(site):
    before = site.finish("/v1/fits", TREND)
    limit_files(site.api, 4096)
    assert "disk" in refused(site.client.post("/v1/fits", json=TREND), 503, "unavailable")
    assert "disk" in refused(
        site.client.post("/v1/datasets", content=wide_table(900)), 503, "unavailable"
    )
    assert site.client.get(f"/v1/fits/{before['id']}").json() == before
    limit_files(site.api, resource.RLIM_INFINITY)
    assert site.sql("PRAGMA integrity_check") == [("ok",)]
    assert site.finish("/v1/fits", TREND)["result"] == before["result"]


@on("postgresql")
def test_a_full_disk_is_named_and_damages_nothing(site):
    before = site.finish("/v1/fits", TREND)
    full = "BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END"
    site.execute(f"CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ {full} $$")
    site.execute("CREATE TRIGGER no_room BEFORE INSERT ON return_levels EXECUTE FUNCTION no_room()")
    failed = site.finish("/v1/fits", TREND, "failed")
    site.execute("DROP FUNCTION no_room CASCADE")
    assert "disk" in failed["error"]["detail"]
    assert site.sql(f"SELECT id FROM fits WHERE id = '{failed['id']}'") == []
    assert site.finish("/v1/fits", TREND)["result"] == before["result"]


@on("postgresql")
@pytest.mark.parametrize(
    "disaster", [kill_the_worker, kill_the_api, restart_redis_empty, restart_the_database]
)
def test_a_batch_survives_on_postgresql(site, postgres, disaster):
    assert_a_batch_survives(site, postgres, disaster)


def assert_a_batch_survives(site, postgres, disaster):
    job_id, query, early = under_way(site)
    other = disaster(site, postgres)
    for path in filter(None, [f"/v1/batches/{job_id}", other]):
        until(
            lambda path=path: (
                site.client.get(path, params={"wait": 1}).json()["status"] == "succeeded"
            ),
            60,
        )
    stored = site.sql(query)
    assert len(stored) == MEMBERS
    assert set(early) <= set(stored)
    assert site.sql(
        f"SELECT count(*) FROM return_levels WHERE fit_id > '{job_id}' AND fit_id < '{job_id}.'"
    ) == [(4 * MEMBERS,)]
    assert not any(path.is_file() for path in Path(site.environment["TMPDIR"]).iterdir())


@on("postgresql")
def test_sigterm_leaves_no_task_running(site):
    job_id, _, _ = under_way(site)
    site.worker.stop()
    assert site.worker.process.returncode == 0
    assert {row[0] for row in site.sql("SELECT status FROM tasks")} == {"queued"}
    site.worker.start()
    assert (
        site.client.get(f"/v1/batches/{job_id}", params={"wait": 60}).json()["result"]["succeeded"]
        == MEMBERS
    )


@on("postgresql")
def test_frozen_processes_are_not_ready_and_their_task_is_taken_over(site):
    job_id, _, _ = under_way(site)
    with site.frozen_children():
        assert "frozen" in until(lambda: site.client.get("/health/ready").json().get("detail"), 15)
        other = site.run("other", STORMTAIL, "worker")
        job = site.client.get(f"/v1/batches/{job_id}", params={"wait": 90}).json()
    other.stop()
    assert job["result"]["succeeded"] == MEMBERS
    site.wait_ready()
    assert site.sql(f"SELECT count(*) FROM fits WHERE job_id = '{job_id}'") == [(MEMBERS,)]


@on("postgresql")
def test_a_job_that_keeps_killing_its_worker_ends(site):
    path = site.client.post("/v1/fits", json=endless_fit()).headers["location"]
    for attempt in (1, 2, 3):
        until(lambda n=attempt: site.sql("SELECT status, attempts FROM tasks") == [("running", n)])
        for child in alive(site.children()):
            child.kill()
    assert site.client.get(path, params={"wait": 60}).json()["error"]["code"] == "worker_lost"
    site.finish("/v1/fits", TREND)


def limit_files(program, size):
    for process in program.family():
        with suppress(psutil.NoSuchProcess):
            process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_job_that_runs_too_long_ends_and_old_ones_go(tmp_path):
    with Deployment(tmp_path, time_limit=1, stale_after=2, retention_days=3 / 86_400) as service:
        job = service.finish("/v1/fits", endless_fit(), "failed")
        assert job["error"]["code"] == "time_limit"
        time.sleep(0.5)
        assert service.client.get(f"/v1/fits/{job['id']}").status_code == 200
        service.finish("/v1/fits", TREND)
        until(lambda: service.sql("SELECT id FROM jobs") == [], 30)
        assert service.sql("SELECT * FROM covariances") == []
