"""L-moments and the prior on the shape."""

from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import stormtail
from stormtail import StormtailError
from tests.stormtail.oracles import FOR_BLOCKS, FOR_PEAKS, TRUTHS, scipy_law, simulate

QUICK = {"replicates": 40}


def l_moments_by_definition(y):
    ordered = np.sort(y)
    two = np.mean([b - a for a, b in combinations(ordered, 2)]) / 2
    three = np.mean([c - 2 * b + a for a, b, c in combinations(ordered, 3)]) / 3
    return [y.mean(), two, three]


@pytest.mark.parametrize("name", FOR_BLOCKS)
def test_the_fitted_distribution_has_the_samples_l_moments(name):
    y = simulate(name, 50, 3)["values"]
    result = stormtail.fit(y, name, method="lmoments", interval=QUICK).result
    law, scale = (
        scipy_law(name, *result.parameters.values()),
        np.log10 if name == "log_pearson3" else np.asarray,
    )
    weights = (lambda _: 1, lambda p: 2 * p - 1, lambda p: 6 * p * (p - 1) + 1)[
        : len(result.parameters)
    ]
    fitted = [
        integrate.quad(lambda p, w=w: scale(law.ppf(p)) * w(p), 0, 1, epsabs=1e-6)[0]
        for w in weights
    ]
    assert fitted == pytest.approx(
        l_moments_by_definition(scale(y))[: len(fitted)], rel=1e-4, abs=1e-5
    )
    assert result.interval.method == "bootstrap"
    assert np.linalg.eigvalsh(result.covariance).min() > 0


@pytest.mark.parametrize("name", FOR_PEAKS)
def test_l_moments_of_peaks_recover_the_truth(name):
    fit = stormtail.fit(
        distribution=name, **simulate(name, 5000, 1), method="lmoments", interval=QUICK
    )
    for parameter, value in fit.result.parameters.items():
        assert value == pytest.approx(getattr(TRUTHS[name], parameter), rel=0.05, abs=0.03)


def test_l_moments_refuse_covariates():
    with pytest.raises(StormtailError, match="cannot follow covariates"):
        stormtail.fit(range(30), times=range(1990, 2020), location="~ year", method="lmoments")


@pytest.mark.parametrize("prior", [None, {"alpha": 3, "beta": 2, "lower": 0, "upper": 1}])
def test_gmle_is_the_posterior_mode(prior):
    y = simulate("gev", 25, 8)["values"]
    a, b, low, high = (prior or {"a": 9, "b": 6, "low": -0.5, "high": 0.5}).values()

    def cost(p):
        data = stats.genextreme.logpdf(y, -p[2], p[0], p[1]).sum()
        return -data - stats.beta.logpdf(p[2], a, b, low, high - low)

    mode = optimize.minimize(cost, [30, 6, 0.2], method="Nelder-Mead", options={"xatol": 1e-7}).x
    result = stormtail.fit(y, method="gmle", prior=prior).result
    assert list(result.parameters.values()) == pytest.approx(mode, abs=1e-4)
    assert result.log_likelihood == pytest.approx(
        stats.genextreme.logpdf(y, -mode[2], *mode[:2]).sum(), abs=1e-4
    )


@pytest.mark.parametrize("method", ["gmle", "lmoments"])
def test_the_remedies_for_no_maximum_work(method):
    crowded = 10 - np.random.default_rng(0).random(30) ** 3
    with pytest.raises(StormtailError, match=method):
        stormtail.fit(crowded)
    assert 9.9 < stormtail.fit(crowded, method=method).result.return_levels[-1].level < 11
