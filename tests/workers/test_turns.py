"""Small jobs end while long ones hold every slot."""

import pytest

from service.api import examples
from tests.harness import until
from tests.support import TREND, endless_fit, upload, wide_table

RUNNING = "SELECT number FROM tasks WHERE status = 'running'"
WAITING, FIRST_ATTEMPT = ("queued", 0), ("running", 1)


@pytest.mark.parametrize("kind", ["fits", "batches"])
def test_small_jobs_do_not_wait_for_long_ones(service, kind):
    request = endless_fit()
    if kind == "batches":
        series = {"dataset": upload(service, wide_table(4000))["id"], "columns": "*"}
        request = {
            "series": series,
            "model": {"distribution": "gev"},
            "interval": {"replicates": 9000},
        }
    paths = [service.client.post(f"/v1/{kind}", json=request).headers["location"] for _ in range(3)]
    try:
        # The spare process has tried the third, and has given it back.
        long = "SELECT DISTINCT job_id FROM tasks WHERE lane = 'bulk'"
        until(lambda: len(service.sql(long)) == 3 or kind == "batches")
        until(lambda: len(service.sql(RUNNING)) >= 2)
        service.finish("/v1/fits", TREND)
        service.finish("/v1/batches", examples.BATCHES["inline"]["value"])
        assert all(service.client.get(path).json()["progress"] < 0.5 for path in paths)
        # Giving way costs no attempt. Between two chunks, no task need be running.
        states = set(service.sql("SELECT status, attempts FROM tasks"))
        assert states in ({WAITING}, {FIRST_ATTEMPT}, {WAITING, FIRST_ATTEMPT})
        until(lambda: len(service.sql(RUNNING)) >= 2)
    finally:
        for path in paths:
            service.client.delete(path)
    until(lambda: len(service.children()) == 3 and not service.sql("SELECT number FROM tasks"))
