import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from service.store import jobs, tasks
from service.store.database import Database
from service.store.ids import new_id
from service.store.migrate import migrate
from service.store.tables import metadata
from tests.harness import until


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path, postgres):
    url = (
        postgres.new_database()
        if request.param == "postgresql"
        else f"sqlite:///{tmp_path}/new/a.db"
    )
    database = Database(url)
    with ThreadPoolExecutor(1) as pool:
        list(pool.map(migrate, [database] * 2))
    yield database
    database.engine.dispose()


@pytest.fixture
def job_id(database):
    return submit(database)


def submit(database, workspace="default"):
    submission = jobs.Submission(new_id(), "fits", "fit", None, {}, b"{}")
    return jobs.create(database.within(workspace), submission, 99)


def write(database, function, *arguments):
    with database.writing() as connection:
        return function(connection, *arguments)


def test_the_migrations_equal_the_declared_schema(database):
    with database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_workers_commit_outlasts_a_crash_of_the_server(postgres):
    url = postgres.new_database()
    with Database(url, for_worker=True).writing() as connection:
        connection.exec_driver_sql("CREATE TABLE kept AS SELECT 1 AS one")
        family = postgres.program.family()  # found now, so that the kill follows the commit at once
    postgres.program.kill(family)
    postgres.program.start()
    with until(lambda: psycopg.connect(url)) as connection:
        assert connection.execute("SELECT one FROM kept").fetchall() == [(1,)]


def test_one_of_many_claims_wins(database, job_id):
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda _: write(database, tasks.claim), range(24)))
    assert sum(claim is not None for claim in claims) == 1


def test_a_claim_that_was_taken_over_stores_nothing(database, job_id):
    first = write(database, tasks.claim)
    assert write(database, tasks.reclaim, 60, 3) == (0, [])
    assert write(database, tasks.reclaim, 0, 3) == (1, [])
    second = write(database, tasks.claim)
    assert [write(database, tasks.beat, claim) for claim in (first, second)] == [False, True]
    assert [write(database, tasks.release, claim) for claim in (first, second, second)] == [
        False,
        True,
        False,
    ]


def test_attempts_are_capped(database, job_id):
    for _ in range(2):
        write(database, tasks.claim)
        nudges, failed = write(database, tasks.reclaim, 0, 2)
    assert (nudges, failed) == (0, [job_id])
    assert write(database, jobs.find, "fits", job_id).error["code"] == "worker_lost"


def test_a_last_attempt_that_goes_stale_during_a_sweep_is_not_repeated(database, job_id):
    write(database, tasks.claim)
    with database.writing() as connection:
        event.listen(connection, "after_cursor_execute", lambda *_: time.sleep(0.3), once=True)
        assert tasks.reclaim(connection, 0.25, 1)[0] == 0
    write(database, tasks.reclaim, 0.25, 1)
    assert write(database, jobs.find, None, job_id).status == "failed"


def test_a_cancelled_job_is_not_claimed(database, job_id):
    assert write(database, jobs.end, job_id, "cancelled")
    assert write(database, tasks.claim) is None
    assert not write(database, jobs.end, job_id, "succeeded")


def divide(database, workspace, chunks):
    """A job whose first task has ended, and left these."""
    job_id = submit(database, workspace)
    with database.within(workspace).writing() as connection:
        claim = tasks.claim(connection, workspace[:-1], quick_only=True)
        assert tasks.release(connection, claim)
        tasks.advance(connection, claim, [b""] * chunks)
    return job_id


def test_workspaces_take_turns_and_so_do_the_jobs_of_each(database):
    first, second, other = (divide(database, name, 4) for name in ("a1", "a1", "b1"))
    served, workspace = [], ""
    while claim := write(database, tasks.claim, workspace):
        served.append(claim.job_id)
        workspace = claim.workspace
    assert served == [first, other, second, other] * 2 + [first, second] * 2


def serve_a_stream(database, rounds):
    """A job arrives for each that ends. Returns those that arrived, and those that were served."""
    arrived, served = [], []
    for _ in range(rounds):
        arrived.append(submit(database))
        write(database, tasks.release, claim := write(database, tasks.claim))
        served.append(claim.job_id)
    return arrived, served


@pytest.mark.parametrize("queue_empties", [False, True])
@pytest.mark.parametrize("handed_back", [False, True])
def test_a_task_that_is_queued_again_goes_next_and_leaves_the_rest_in_order(
    database, handed_back, queue_empties
):
    for _ in range(4):
        submit(database)
    serve_a_stream(database, 20)
    held = write(database, tasks.claim)
    if queue_empties:
        while claim := write(database, tasks.claim):
            write(database, tasks.release, claim)
        waiting = [submit(database) for _ in range(3)]
    else:
        waiting = serve_a_stream(database, 20)[0][-3:]
    if handed_back:
        write(database, tasks.hand_back, held)
    else:
        write(database, tasks.reclaim, 0, 3)
    assert serve_a_stream(database, 4)[1] == [held.job_id, *waiting]


def test_the_spare_process_takes_no_job_that_is_running_or_has_run_long(database):
    divide(database, "default", 3)
    claim = write(database, tasks.claim)
    assert write(database, tasks.claim, "", True) is None
    write(database, tasks.mark_long, claim)
    write(database, tasks.hand_back, claim)
    assert write(database, tasks.claim, "", True) is None
    assert write(database, tasks.claim) == claim


def test_a_frozen_writer_holds_up_no_other_job_and_loses_its_own(database, job_id):
    if database.sqlite:
        pytest.skip("SQLite has one writer at a time.")
    other = submit(database)
    held, _ = (write(database, tasks.claim) for _ in range(2))
    database.backend.idle_limit = "2s"

    def freeze():
        with database.writing() as frozen:
            assert tasks.release(frozen, held)
            for job in (other, job_id):
                assert until(lambda: write(database, tasks.reclaim, 0, 3)[0]) == 1
                claim = write(database, tasks.claim)
                assert claim.job_id == job
                write(database, tasks.release, claim)

    with pytest.raises(OperationalError):
        freeze()
