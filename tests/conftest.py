from hypothesis import HealthCheck, settings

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
