import pytest
from hypothesis import HealthCheck, settings

from tests.harness import deploy, postgres_programs, running_postgres, skip_for_missing_program
from tests.support import check_against_openapi

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.differing_executors],
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """A packed file holds the time, and parallel runs must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def postgres():
    if not postgres_programs():
        skip_for_missing_program("PostgreSQL is not installed.")
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def deployments(request, tmp_path_factory):
    """One shared deployment for each database, started when first needed."""
    started = {}

    def get(backend):
        if backend not in started:
            deployment = deploy(request, tmp_path_factory.mktemp(backend), backend).__enter__()
            deployment.client.event_hooks["response"].append(check_against_openapi)
            started[backend] = deployment
        return started[backend]

    yield get
    for deployment in started.values():
        deployment.__exit__()


@pytest.fixture(params=["sqlite", "postgresql"])
def service(request, deployments):
    """Each database in turn. Every reply is checked against the OpenAPI document."""
    return deployments(request.param)


@pytest.fixture
def local(deployments):
    """For tests in which the database plays no special part."""
    return deployments("sqlite")
