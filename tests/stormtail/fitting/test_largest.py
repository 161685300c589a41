import numpy as np
import pytest
from scipy import optimize, stats

from stormtail.diagnostics.observed import log_probabilities
from stormtail.diagnostics.points import diagnose
from stormtail.schema.errors import StormtailError
from tests.stormtail.analyses.studies import fitted

GEV = {"distribution": "gev"}


def events(years=40, seed=0, digits=6):
    """Each year lists one to six of its largest events, in any order."""
    rng = np.random.default_rng(seed)
    values = 50 + 10 * (rng.exponential(size=(years, 6)).cumsum(axis=1) ** -0.1 - 1) / 0.1
    kept = np.arange(6) < rng.integers(1, 7, (years, 1))
    times, order = np.nonzero(kept)[0] + 1500, rng.permutation(kept.sum())
    return {"values": values[kept][order].round(digits), "times": times[order]}


def test_the_maximum_is_that_of_the_joint_density():
    series = events(digits=0)
    blocks = [
        np.sort(series["values"][series["times"] == year])[::-1][:4]
        for year in np.unique(series["times"])
    ]

    def deviance(x):
        law = stats.genextreme(-x[2], x[0], np.exp(x[1]))
        others = np.concatenate([block[:-1] for block in blocks])
        return -law.logpdf(np.concatenate(blocks)).sum() + law.logcdf(others).sum()

    result = fitted(series, sample={"r": 4}, model=GEV).result
    best = optimize.minimize(deviance, [50, 2.3, 0.1], method="Nelder-Mead", tol=1e-7)
    assert [c.estimate for c in result.coefficients] == pytest.approx(best.x, abs=1e-3)
    assert result.bic == pytest.approx(2 * best.fun + 3 * np.log(40))
    assert (result.n, result.sample.blocks, result.record_check.years) == (
        sum(map(len, blocks)),
        40,
        40,
    )


def test_one_event_a_year_is_the_ordinary_fit():
    series = events()
    years = np.unique(series["times"])
    maxima = {
        "values": [series["values"][series["times"] == y].max() for y in years],
        "times": years,
    }
    model = GEV | {"location": "~ year"}
    ours, plain = (
        fitted(series, sample={"r": 1}, model=model).result,
        fitted(maxima, model=model).result,
    )
    assert ours.return_levels == plain.return_levels


def test_residuals_are_uniform_and_stay_finite_with_ties():
    fit = fitted(events(400), sample={"r": 6}, model=GEV)
    assert stats.kstest(np.exp(log_probabilities(fit)), "uniform").pvalue > 0.05
    assert None not in diagnose(fitted(events(digits=0), sample={"r": 6}, model=GEV)).residuals


@pytest.mark.parametrize("resample", ["parametric", "cases", "years"])
def test_each_bootstrap_agrees_with_the_information(resample):
    request = {"sample": {"r": 5}, "model": GEV, "return_periods": [20]}
    (delta,) = fitted(events(300), **request).result.return_levels
    (drawn,) = fitted(
        events(300), interval={"resample": resample, "replicates": 300}, **request
    ).result.return_levels
    assert drawn.standard_error == pytest.approx(delta.standard_error, rel=0.2)
    assert (drawn.lower + drawn.upper) / 2 == pytest.approx(
        delta.level, abs=0.5 * delta.standard_error
    )


@pytest.mark.parametrize(
    "request_", [{"model": {"distribution": "gamma"}}, {"model": GEV, "method": "lmoments"}]
)
def test_other_families_and_l_moments_are_refused(request_):
    with pytest.raises(StormtailError, match="r largest"):
        fitted(events(), sample={"r": 2}, **request_)


@pytest.mark.parametrize(("blank", "warned"), [(0, True), (2, False)])
def test_a_blank_ahead_of_a_years_values_is_named(blank, warned):
    values = -np.sort(-np.random.default_rng(0).gumbel(50, 10, (30, 3)))
    values[4, blank] = np.nan
    series = {"values": values.ravel(), "times": np.repeat(np.arange(1980, 2010), 3)}
    found = fitted(series, sample={"r": 3}, model=GEV).result.warnings
    assert any(own.code == "missing_ranks" and "1984" in own.message for own in found) == warned
