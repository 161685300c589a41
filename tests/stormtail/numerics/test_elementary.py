import math

import mpmath as mp
import numpy as np
import pytest

from stormtail.numerics.elementary import exp, log
from stormtail.numerics.lazy import compiler


@pytest.fixture(scope="module")
def apply():
    def both(x, exps, logs):
        for i in range(len(x)):
            exps[i], logs[i] = exp(x[i]), log(x[i])

    run = compiler().compile_function(both)

    def apply(x):
        exps, logs = np.empty_like(x), np.empty_like(x)
        run(x, exps, logs)
        return exps, logs

    return apply


def worst_error(function, x, found):
    """In units of the last place."""
    with mp.workdps(40):
        exact = [function(mp.mpf(value)) for value in x]
        return max(
            abs(f - e) / math.ulp(float(e)) for f, e in zip(found.tolist(), exact, strict=True)
        )


def test_exp_is_within_two_ulps_over_its_whole_range(apply):
    rng = np.random.default_rng(0)
    edges = (np.arange(-1021, 1022) + 0.5) * math.log(2)
    x = np.concatenate(
        [rng.uniform(-708, 709, 5000), rng.normal(0, 1, 5000), edges, [0, 1e-300, -708, 709]]
    )
    assert worst_error(mp.exp, x, apply(x)[0]) < 2


def test_log_is_within_two_ulps_over_its_whole_range(apply):
    rng = np.random.default_rng(1)
    edges = 2.0 ** (np.arange(-1022, 1023) + 0.5)
    x = np.concatenate(
        [
            np.exp(rng.uniform(-708, 709, 5000)),
            rng.uniform(0.5, 2, 5000),
            1 + rng.normal(0, 1e-9, 500),
            edges,
        ]
    )
    assert worst_error(mp.log, x, apply(x)[1]) < 2


def test_what_is_out_of_range_cannot_pass_for_a_value(apply):
    exps, logs = apply(np.array([np.nan, -np.inf, np.inf, 0.0, -1.0, 1e-310]))
    assert np.isnan(logs).all()
    assert np.isnan(exps[0])
    assert exps[1] < 1e-307
    assert exps[2] > 1e307
