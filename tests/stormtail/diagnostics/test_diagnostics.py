import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

from stormtail.diagnostics import goodness
from stormtail.diagnostics.observed import values_at
from stormtail.diagnostics.points import diagnose
from stormtail.plots.fit_terms import parameters
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.schema.plot import PlotOptions
from tests.stormtail.analyses.studies import fitted, study, warned
from tests.stormtail.oracles import FOR_BLOCKS, FOR_PEAKS, scipy_law, simulate


@pytest.mark.parametrize("name", FOR_BLOCKS)
def test_points_are_scipys(name):
    y = simulate(name, 60, 1)["values"]
    fit = fitted({"values": y}, model={"distribution": name})
    found, law = diagnose(fit), scipy_law(name, *fit.result.parameters.values())
    assert found.residuals == pytest.approx(stats.norm.ppf(law.cdf(y)), abs=1e-6)
    assert found.qq.expected == pytest.approx(law.ppf(np.arange(1, 61) / 61), rel=1e-6)
    assert found.pp.lower[9] == pytest.approx(stats.beta.ppf(0.025, 10, 51))
    assert found.density.density[120] == pytest.approx(
        np.exp(law.logpdf(found.density.values[120])), rel=1e-3
    )
    bars = found.density.histogram
    share = law.cdf(found.density.edges[3]) - law.cdf(found.density.edges[2])
    assert bars.upper[2] * 60 * np.diff(found.density.edges)[2] == pytest.approx(
        stats.binom.ppf(0.975, 60, share)
    )


@pytest.mark.parametrize("name", FOR_PEAKS)
def test_residuals_of_peaks_are_normal_and_long_records_are_thinned(name):
    data = simulate(name, 3000, 1)
    found = diagnose(fitted(data, sample=data.pop("sample"), model={"distribution": name}))
    assert stats.kstest(found.residuals, "norm").pvalue > 0.05
    assert len(found.qq.observed) <= 500
    assert found.qq.observed[-1] == data["values"].max()


def test_minima_mirror_maxima():
    y = simulate("gev", 50, 2)["values"]
    upper = diagnose(fitted({"values": y}, model={"distribution": "gev"}))
    lower = diagnose(fitted({"values": -y}, model={"distribution": "gev", "tail": "lower"}))
    assert lower.residuals == pytest.approx(-np.array(upper.residuals))
    assert lower.qq.upper == pytest.approx(-np.array(upper.qq.lower))


def test_with_a_trend_observations_move_along_it():
    years = np.arange(1950, 2020)
    y = simulate("gev", 70, 2)["values"] + 0.3 * (years - 1950)
    fit = fitted({"values": y, "times": years}, model={"distribution": "gev", "location": "~ year"})
    assert diagnose(fit).qq_scale == "gumbel"
    assert values_at(fit, {"year": 2050}) == pytest.approx(
        y + fit.result.coefficients[1].estimate * (2050 - years)
    )


def test_the_tests_are_scipys():
    y = simulate("gumbel", 50, 6)["values"]
    (found,) = study(
        "goodness-of-fit", {"values": y}, model={"distribution": "gumbel"}, replicates=3000
    )["series"]
    for name, short in zip(goodness.DISTANCES, ("ad", "cvm", "ks"), strict=True):
        theirs = stats.goodness_of_fit(stats.gumbel_r, y, statistic=short, n_mc_samples=700, rng=0)
        assert found[name]["statistic"] == pytest.approx(theirs.statistic, rel=1e-5)
        assert found[name]["p_value"] == pytest.approx(theirs.pvalue, abs=0.06)
    general = stats.genextreme.logpdf(y, *stats.genextreme.fit(y, 0, loc=30, scale=6)).sum()
    ratio = 2 * (general - stats.gumbel_r.logpdf(y, *stats.gumbel_r.fit(y)).sum())
    assert found["shape_zero"]["statistic"] == pytest.approx(ratio, abs=1e-4)


def test_the_truncated_distance_is_its_integral():
    x = simulate("gev", 33, 1)["values"]
    y = np.pi / np.sqrt(6) * (x - x.mean()) / x.std(ddof=1) + np.euler_gamma
    grid = np.linspace(-np.log(33), np.log(33), 400_001)
    gaps = np.searchsorted(np.sort(y), grid) / 33 - np.exp(-np.exp(-grid))
    assert goodness.truncated_distance(x[None])[0] == pytest.approx(
        33 * integrate.trapezoid(gaps**2, grid), rel=1e-4
    )


def test_a_wrong_model_is_rejected_and_the_second_stage_names_the_right_one():
    series = [{"values": stats.genextreme.rvs(c, size=300, random_state=2)} for c in (-0.4, 0.4)]
    result = study(
        "goodness-of-fit",
        [*series, {"values": [1] * 9}],
        model={"distribution": "gumbel"},
        replicates=200,
    )
    heavy, bounded, constant = result["series"]
    assert heavy["anderson_darling"]["p_value"] < 0.01
    assert [s["truncated_gumbel"]["accepted"] for s in (heavy, bounded)] == ["frechet", "weibull"]
    assert (constant["error"]["code"], warned(result)) == ("constant_series", ["series_failed"])


@pytest.mark.parametrize("name", FOR_PEAKS)
def test_p_values_for_peaks_are_uniform(name):
    series = [simulate(name, 60, seed) for seed in range(60)]
    sample = [data.pop("sample") for data in series][-1]
    result = study(
        "goodness-of-fit", series, sample=sample, model={"distribution": name}, replicates=99
    )
    assert (
        stats.kstest([s["anderson_darling"]["p_value"] for s in result["series"]], "uniform").pvalue
        > 0.01
    )


def test_the_second_stage_on_a_mixture_is_that_of_a_plain_gev():
    series = {"values": stats.genextreme(-0.6).rvs(200, random_state=1)}
    mixture = {"distribution": "mixture", "components": [{"distribution": "gumbel"}] * 2}
    mixed, plain = (
        study("goodness-of-fit", series, model=model, replicates=100)["series"][0][
            "truncated_gumbel"
        ]
        for model in (mixture, {"distribution": "gev"})
    )
    assert mixed["transformed"]["shape"] == pytest.approx(0.6, abs=0.2)
    assert mixed == plain


def test_an_additive_trend_is_drawn_alike_in_all_seasons():
    times = np.arange("1990-01", "2013-01", dtype="datetime64[M]").astype(str).tolist()
    values = np.random.default_rng(0).gumbel(np.arange(len(times)) % 12 * 3.0)
    model = {"distribution": "gumbel", "location": "~ factor(month) + year"}
    fit, canvas = fitted({"times": times, "values": values}, model=model), Figure()
    parameters(canvas, FitWithSeries(fit), PlotOptions())
    slope = next(c.estimate for c in fit.result.coefficients if c.term == "year")
    assert canvas.axes[1].lines[0].get_ydata() == pytest.approx(10 * slope)
