"""Posteriors against quadrature and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from stormtail.data import simulated
from stormtail.fitting.intervals import posterior
from stormtail.numerics.convergence import diagnose_chains
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import PredictionSpec
from tests.stormtail.analyses.studies import fitted

VALUES = stats.genextreme.rvs(-0.1, 50, 10, 25, random_state=3)
MANY = {"effective_draws": 8000}


def bayes(series, model, **request):
    return fitted(
        series, model=model, method="bayes", **{"return_periods": [100], "sampler": MANY} | request
    )


def weighted_quantiles(values, weights):
    order = np.argsort(values.ravel())
    return np.interp([0.025, 0.5, 0.975], np.cumsum(weights.ravel()[order]), values.ravel()[order])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_gev_agrees_with_quadrature(sign):
    axes = np.linspace(38, 62, 61), np.linspace(1.2, 3.3, 61), np.linspace(-0.9, 1.1, 80)
    location, log_scale, shape = np.meshgrid(*axes)
    law = stats.genextreme(-shape, location, np.exp(log_scale))
    weights = np.exp(law.logpdf(VALUES[:, None, None, None]).sum(axis=0)) * stats.norm.pdf(
        shape, 0, 0.3
    )
    weights /= weights.sum()
    fit = bayes(
        {"values": sign * VALUES}, {"distribution": "gev", "tail": "upper" if sign > 0 else "lower"}
    )
    (level,) = fit.result.return_levels
    found = sorted(sign * x for x in (level.lower, level.level, level.upper))
    assert found == pytest.approx(weighted_quantiles(law.ppf(0.99), weights), rel=0.04)
    assert (weights * law.sf(sign * level.predictive_level)).sum() == pytest.approx(0.01, rel=0.06)
    again = fit.predict(PredictionSpec(return_periods=[100], values=[level.predictive_level]))
    assert again.return_levels == [level]
    assert again.exceedances[0].return_period == pytest.approx(100)


@pytest.mark.parametrize("terms", [2, 15])
def test_a_regression_with_a_prior_agrees_with_its_closed_form(terms):
    """Fifteen terms take Hamiltonian steps."""
    rng = np.random.default_rng(terms)
    x = np.column_stack([np.ones(80), rng.normal(1000, 5, (80, terms))])
    y, names = x[:, 1] + rng.normal(0, 2, 80), [f"x{k}" for k in range(terms)]
    model = {"distribution": "normal", "location": "~" + "+".join(names), "scale": {"fixed": 2}}
    prior = {"parameter": "location", "term": "x0", "mean": 0.8, "standard_deviation": 0.05}
    result = bayes(
        {"values": y, "covariates": dict(zip(names, x.T[1:].tolist(), strict=True))},
        model,
        priors=[prior],
    ).result
    weights = np.eye(terms + 1)[1] / 0.05**2
    covariance = np.linalg.inv(x.T @ x / 4 + np.diag(weights))
    mean, errors = covariance @ (x.T @ y / 4 + 0.8 * weights), np.sqrt(np.diag(covariance))
    assert np.abs(([c.estimate for c in result.coefficients] - mean) / errors).max() < 0.06
    assert [c.standard_error for c in result.coefficients] == pytest.approx(errors, rel=0.04)
    assert result.posterior.r_hat < 1.01
    assert result.posterior.effective_draws >= 8000


@pytest.mark.parametrize(("rate", "extra"), [(None, 0.5), ("~ 1", 0.0)])
def test_the_rate_of_peaks_is_a_gamma(rate, extra):
    series = {"values": np.random.default_rng(1).exponential(size=3650), "per_year": 365}
    fit = bayes(series, {"distribution": "exponential", "rate": rate}, sample={"threshold": 5.3})
    draws = fit.named_draws()
    rates = np.exp(draws["rate_Intercept"]) if rate else draws["rate"]
    assert (
        stats.kstest(rates.ravel(), stats.gamma(fit.result.n + extra, scale=0.1).cdf).statistic
        < 0.02
    )


def test_the_share_of_zeros_is_a_beta():
    fit = bayes({"values": np.r_[VALUES, np.zeros(6)]}, {"distribution": "weibull", "zeros": True})
    assert (
        stats.kstest(fit.named_draws()["zero_probability"].ravel(), stats.beta(6, 25).cdf).statistic
        < 0.02
    )


def test_the_prior_gives_a_mode_where_the_likelihood_has_none():
    series = {"values": [1, 5, 7, 8.6, 9.3, 9.7, 9.9, 10]}
    with pytest.raises(StormtailError, match="no maximum"):
        fitted(series, model={"distribution": "gev"})
    assert -0.9 < bayes(series, {"distribution": "gev"}, sampler={}).result.parameters["shape"] < 0


def test_a_sampler_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr(posterior, "LIMITS", replace(posterior.LIMITS, sampled_cells=100_000))
    result = bayes({"values": VALUES}, {"distribution": "gev"}).result
    assert "not_converged" in [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"interval": {"method": "profile"}}, "credible"),
        (
            {
                "priors": [
                    {"parameter": "location", "term": "soi", "mean": 0, "standard_deviation": 1}
                ]
            },
            "no term 'soi'",
        ),
        (
            {"priors": [{"parameter": "rate", "mean": 0, "standard_deviation": 1}]},
            "does not estimate",
        ),
    ],
)
def test_what_does_not_suit_is_refused(more, words):
    with pytest.raises(StormtailError, match=words):
        bayes({"values": VALUES}, {"distribution": "gev"}, **more)


def test_the_diagnostics_know_an_autoregression_and_a_stray_chain():
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(1, 4, 20_000)))
    (r_hat,), (effective,) = diagnose_chains(chains)
    assert (r_hat < 1.003, effective) == (True, pytest.approx(80_000 * 0.2 / 1.8, rel=0.1))
    assert diagnose_chains(chains * np.array([1, 1, 1, 2])[:, None])[0][0] > 1.02


def test_a_chain_that_starts_at_the_edge_of_the_support_does_not_stick():
    model = {"distribution": "gev", "location": "~ harmonics(2)", "scale": "~ factor(month)"}
    result = bayes(simulated.monthly_series(), model, sampler={}, return_periods=[]).result
    assert result.posterior.effective_draws >= 2000
