"""Starting, stopping and cancelling, with real processes."""

import subprocess
from pathlib import Path

import pytest

from tests.harness import CLEAN_ENVIRONMENT, STORMTAIL, Deployment, alive, until
from tests.support import TREND, endless_fit


@pytest.mark.parametrize("method", ["cancel", "delete"])
def test_a_running_job_is_stopped(service, method):
    until(lambda: len(service.children()) == 3)
    children = service.children()
    path = service.client.post("/v1/fits", json=endless_fit()).headers["location"]
    assert (
        until(lambda: (job := service.client.get(path).json())["started_at"] and job)["status"]
        == "running"
    )
    assert service.client.get(path, params={"wait": 0.2}).json()["status"] == "running"
    if method == "cancel":
        assert service.client.post(f"{path}/cancel").json()["status"] == "cancelled"
    else:
        assert service.client.delete(path).status_code == 204
    until(lambda: len(alive(children)) == 2)
    service.finish("/v1/fits", TREND)
    assert service.client.get(path).json()["status"] == ("cancelled" if method == "cancel" else 404)


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_serve_leaves_nothing_behind_and_keeps_its_results(tmp_path, ending):
    (tmp_path / "workers.py").write_text("raise SystemExit('the wrong module ran')")
    with Deployment(tmp_path) as service:
        job, family = service.finish("/v1/fits", TREND), service.api.family()
        scratch = next(
            Path(a) for p in family for a in p.cmdline() if Path(a).name.startswith("stormtail-")
        )
        if ending == "SIGTERM":
            service.api.stop()
            assert (service.api.process.returncode, alive(family)) == (0, [])
        else:
            service.api.kill(family[:1])
        until(lambda: not alive(family))
        assert not scratch.exists()
        service.api.start()
        service.wait_ready()
        assert service.client.get(f"/v1/fits/{job['id']}").json() == job
        service.finish("/v1/fits", TREND)


def test_the_api_loads_no_compiler(local):
    job = local.finish("/v1/fits", TREND)
    local.client.post(f"/v1/fits/{job['id']}/predictions", json={"return_periods": [5]})
    assert not any("llvmlite" in part.path for part in local.api.family()[0].memory_maps())
    assert any("llvmlite" in part.path for part in local.children()[0].memory_maps())


def test_a_busy_port_is_explained(local):
    done = local.command("serve", "--port", local.port)
    assert (done.returncode, "another --port" in done.stderr) == (1, True)


def test_the_demo(tmp_path):
    ambient = {
        "CELERY_BROKER_URL": f"redis+socket://{tmp_path}/none",
        "STORMTAIL_DATABASE_URL": f"sqlite:///{tmp_path}/real.db",
    }
    done = subprocess.run(
        [STORMTAIL, "demo"],
        cwd=tmp_path,
        env=CLEAN_ENVIRONMENT | ambient,
        capture_output=True,
        text=True,
        check=True,
    )
    level, _, lower, upper = map(float, done.stdout.split("100-year")[1].split()[2:6])
    truth = 2.4 + 0.003 * 69 + 0.15 * (1 - 0.01005**0.05) / 0.05
    assert lower < truth < upper
    assert lower < level < upper
    assert list(tmp_path.iterdir()) == []
