"""A small disk of the test's own fills up, and deleting brings the service back."""

import lzma
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress
from pathlib import Path

import pytest
from sqlalchemy import event

from service.store import jobs
from service.store.deletion import finish_deleting
from service.store.migrate import open_database
from tests.harness import Deployment, until
from tests.support import TREND, refused, upload, wide_table


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder]
    if os.geteuid() or subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("Only root can mount a small disk.")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with suppress(OSError), (disk / "another program's").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def test_deleting_works_on_a_full_disk_and_returns_the_space(tmp_path, disk):
    with Deployment(tmp_path, f"sqlite:///{disk}/stormtail.db", stale_after=2) as service:
        series = {"dataset": upload(service, wide_table(3000))["id"], "columns": "*"}
        request, before = (
            {"series": series, "model": TREND["model"]},
            service.finish("/v1/fits", TREND),
        )
        empty, batches = shutil.disk_usage(disk).used, []
        while not (batches and batches[-1]["error"]):
            reply = service.client.post("/v1/batches?wait=60", json=request)
            if reply.status_code == 503:
                break
            batches.append(reply.json())
        assert "disk is full" in reply.text

        service.api.kill()
        fill(disk)
        service.api.start()
        assert "disk is full" in until(lambda: service.client.get("/health/ready").json()["detail"])
        refused(service.client.post("/v1/fits", json=TREND), 503, "unavailable")
        assert service.client.get(f"/v1/fits/{before['id']}").json() == before
        for batch in batches:
            assert service.client.delete(f"/v1/batches/{batch['id']}").status_code == 204
        service.wait_ready()
        service.finish("/v1/batches", request | {"series": series | {"columns": ["s1"]}})
        (disk / "another program's").unlink()
        assert shutil.disk_usage(disk).used < empty + 2e6
        assert service.sql("PRAGMA integrity_check") == [("ok",)]


def test_a_file_of_the_first_release_shrinks_too(tmp_path):
    dump = lzma.decompress((Path(__file__).parents[2] / "stored/format-1.sql.xz").read_bytes())
    with closing(sqlite3.connect(file := tmp_path / "stormtail.db")) as connection:
        connection.executescript(f"{dump.decode()}; UPDATE inputs SET body = zeroblob(200000);")
    database, size = open_database(f"sqlite:///{file}"), file.stat().st_size
    with database.writing() as connection:
        for job_id in connection.exec_driver_sql("SELECT id FROM jobs").scalars().all():
            jobs.hide(connection, job_id)
    finish_deleting(database)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < size / 5
    with database.reading() as connection:
        for table in ("jobs", "fits", "designs", "pages", "coefficients", "return_levels"):
            assert connection.exec_driver_sql(f"SELECT * FROM {table}").all() == []


def test_no_checkpoint_runs_while_another_connection_could_commit(tmp_path):
    """That is the race of SQLite's WAL-reset bug."""
    database, seen = open_database(f"sqlite:///{tmp_path}/a.db"), []

    @event.listens_for(database.engine, "before_cursor_execute")
    def try_to_write(_connection, _cursor, statement, *_):
        if "wal_checkpoint" in statement:
            other = sqlite3.connect(tmp_path / "a.db", timeout=0)
            with closing(other), pytest.raises(sqlite3.OperationalError, match="locked"):
                other.execute("BEGIN IMMEDIATE")
            seen.append(statement)

    database.backend.checkpoint()
    assert len(seen) == 1
    with database.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
