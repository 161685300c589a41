import pytest

from tests.harness import Deployment, running_postgres
from tests.service.support import check_against_openapi


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


def deploy(request, directory, backend, **settings):
    url = request.getfixturevalue("postgres").new_database() if backend == "postgresql" else None
    return Deployment(directory, url, apart=url is not None, **settings)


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
def service(request, deployments, postgres):
    """Each database in turn. Every reply is checked against the OpenAPI document."""
    return deployments(request.param)


@pytest.fixture
def local(deployments):
    """For tests in which the database plays no special part."""
    return deployments("sqlite")
