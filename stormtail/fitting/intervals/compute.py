"""The uncertainty of a group of fits, by whichever method was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.intervals import profile
from stormtail.fitting.intervals.bootstrap import bootstrap
from stormtail.fitting.intervals.posterior import MOST_R_HAT, Drawn, draw_posterior
from stormtail.fitting.intervals.quantities import coefficient_quantities
from stormtail.fitting.intervals.resamples import for_simulation
from stormtail.fitting.intervals.sandwich import sandwich
from stormtail.fitting.intervals.years import years_of
from stormtail.numerics.arrays import Floats, finite_or_none
from stormtail.prediction.estimates import Estimates, Replicates, percentiles, symmetric
from stormtail.prediction.level_intervals import UNBOUNDED, replicated_levels, symmetric_levels
from stormtail.prediction.moment_limits import MomentErrors
from stormtail.prediction.posterior import Draws
from stormtail.prediction.regional import SiteErrors
from stormtail.prediction.spans import Spans
from stormtail.prediction.steady import SteadyYears
from stormtail.schema.errors import Notice
from stormtail.schema.fit import Definition, IntervalSpec, Sampler
from stormtail.schema.results import Interval, Posterior


@dataclass(frozen=True, eq=False)
class Intervals:
    """Each field has an item for each series."""

    covariances: Floats
    """On the orthonormal basis."""
    coefficients: Estimates
    """For the covariates as sent."""
    levels: Estimates
    intervals: Sequence[Interval]
    replicates: Sequence[Replicates | None]
    notices: Sequence[Sequence[Notice]]
    with_rates: Sequence[Floats | None]
    """See `Predictor.with_rate`."""
    posteriors: Sequence["PosteriorSummary"] = ()
    """For Bayesian fits."""
    site_errors: Sequence[SiteErrors] = ()
    """For the sites of a region."""
    moment_errors: Sequence[MomentErrors] = ()
    """For fits by expected moments."""

    def take(self, series: list[int]) -> "Intervals":
        def some(whole: Any) -> Any:
            if isinstance(whole, Estimates):
                return Estimates(*map(some, whole))
            return (
                whole[series]
                if isinstance(whole, np.ndarray)
                else whole and [whole[k] for k in series]
            )

        return Intervals(*map(some, vars(self).values()))


@dataclass(frozen=True, eq=False)
class PosteriorSummary:
    centre: Floats
    """It takes the place of the estimate."""
    posterior: Posterior
    row_fields: dict[str, list[dict[str, Any]]]
    """What each of the result's `coefficients` and `return_levels` has beyond its interval."""


@dataclass(frozen=True, eq=False)
class IntervalRequest:
    estimator: Estimator
    samples: Sequence[Sample]
    found: Estimated
    spec: IntervalSpec
    spans: Spans | SteadyYears
    """Steady for a stack, whose intervals are by the delta method or the profile."""
    rates: Floats
    definition: Definition = "annual"
    sampler: Sampler | None = None


def compute_intervals(request: IntervalRequest) -> Intervals:
    methods = {
        "profile": _profiled,
        "bootstrap": _bootstrapped,
        "sandwich": _sandwiched,
        "credible": _credible,
    }
    if method := methods.get(request.spec.method or ""):
        return method(request)
    return _symmetric(request, request.found.covariances)


@np.errstate(all="ignore")
def _symmetric(
    request: IntervalRequest, covariances: Floats, with_rates: Floats | None = None
) -> Intervals:
    layout, spec, found = request.estimator.design.layout, request.spec, request.found
    transforms, count, years = request.estimator.design.transforms, len(found), request.spans
    errors = np.sqrt((transforms @ covariances * transforms).sum(axis=2))
    method = spec.method or "delta"
    if isinstance(years, SteadyYears):
        levels = years.symmetric(found.coefficients, covariances, request.rates, spec.level)
    else:
        fits = found.coefficients, covariances, with_rates
        levels = symmetric_levels(layout, fits, years, request.rates, spec.level)
    return Intervals(
        covariances,
        symmetric(np.einsum("sij,sj->si", transforms, found.coefficients), errors, spec.level),
        levels,
        [Interval(method, spec.level, advice=_advice(request, method))] * count,
        [None] * count,
        [()] * count,
        [None] * count if with_rates is None else list(with_rates),
    )


def _sandwiched(request: IntervalRequest) -> Intervals:
    estimator, found = request.estimator, request.found
    years = [years_of(estimator.design, sample) for sample in request.samples]
    joint = np.stack(
        [sandwich(estimator.likelihood, found[np.array([i])], own) for i, own in enumerate(years)]
    )
    with_rates = joint[:, -1] if estimator.design.layout.rate_variance else None
    layout = estimator.design.layout
    plain = layout.size - sum(len(smooth.roughness) for smooth in layout.smooths)
    notices = [few_years(len(own), plain) for own in years]
    return replace(_symmetric(request, joint[:, :-1, :-1].copy(), with_rates), notices=notices)


def few_years(years: int, coefficients: int) -> list[Notice]:
    needed = max(20, 2 * coefficients)
    message = f"With under {needed} years, errors clustered by year are themselves too small."
    return [Notice("few_years", message)] * (years < needed)


def _profiled(request: IntervalRequest) -> Intervals:
    likelihood, found, level = request.estimator.likelihood, request.found, request.spec.level
    plain = _symmetric(request, found.covariances)
    if not request.estimator.has_profile:  # every parameter is fixed
        return plain
    responses = likelihood.responses(found.values)
    optimum = profile.Optimum(
        likelihood, responses, found.coefficients, found.covariances, found.penalties
    )
    quantities = coefficient_quantities(likelihood.design.transforms)
    ends, _ = profile.profile(optimum, quantities, profile.roots_of(level))
    levels = profile.profiled_levels(optimum, request.spans, request.rates, plain.levels, level)
    open_levels = np.isnan(levels.lower + levels.upper) & np.isfinite(levels.values)
    unbounded = np.isnan(ends).any(axis=(1, 2)) | open_levels.any(axis=(1, 2))
    return replace(
        plain,
        coefficients=plain.coefficients._replace(lower=ends[..., 0], upper=ends[..., 1]),
        levels=levels,
        notices=[[UNBOUNDED] * flag for flag in np.ravel(unbounded).tolist()],
    )


def _bootstrapped(request: IntervalRequest) -> Intervals:
    estimator, found, spec = request.estimator, request.found, request.spec
    layout, wanted = estimator.design.layout, spec.replicates or 0
    assert isinstance(request.spans, Spans)
    dependent = _has_dependent_rows(request)
    way = spec.resample or ("years" if dependent and _has_years(request) else "parametric")
    estimator = for_simulation(estimator) if way == "parametric" else estimator
    drawn, coefficients, level_figures = [], [], []
    for i, (sample, own) in enumerate(zip(request.samples, found.coefficients, strict=True)):
        years = years_of(estimator.design, sample) if way == "years" else None
        values = None if way == "parametric" else found.values[i]
        drawn.append(made := bootstrap(estimator, spec, own, found.penalties[i], values, years))
        natural = (own + made.shifts) @ layout.transform.T
        coefficients.append(percentiles(layout.transform @ own, natural, spec.level))
        level_figures.append(
            replicated_levels(layout, own, made, request.spans, request.rates, spec.level)
        )
    failures = [wanted - len(made) for made in drawn]
    return Intervals(
        np.stack([made.covariance for made in drawn]),
        Estimates(*np.stack(coefficients, axis=1)),
        Estimates(*np.stack(level_figures, axis=1)),
        [Interval("bootstrap", spec.level, spec.type, way, wanted, n, spec.seed) for n in failures],
        drawn,
        [failure_notices(failed, wanted) for failed in failures],
        [None] * len(drawn),
    )


def _credible(request: IntervalRequest) -> Intervals:
    estimator, level, spans = request.estimator, request.spec.level, request.spans
    layout, sampler = estimator.design.layout, request.sampler or Sampler()
    assert isinstance(spans, Spans)
    each = [
        draw_posterior(estimator, request.found[np.array([i])], sample.summary.n, sampler)
        for i, sample in enumerate(request.samples)
    ]
    coefficients, levels = [], []
    for centre, made, *_ in each:
        natural = (centre + made.shifts) @ layout.transform.T
        coefficients.append(percentiles(layout.transform @ centre, natural, level, median=True))
        levels.append(replicated_levels(layout, centre, made, spans, request.rates, level))
    return Intervals(
        np.stack([drawn.replicates.covariance for drawn in each]),
        Estimates(*np.stack(coefficients, axis=1)),
        Estimates(*np.stack(levels, axis=1)),
        [Interval("credible", level)] * len(each),
        [drawn.replicates for drawn in each],
        [_mixing_notices(drawn, sampler) for drawn in each],
        [None] * len(each),
        [_summarise_posterior(request, spans, drawn, sampler) for drawn in each],
    )


def _summarise_posterior(
    request: IntervalRequest, spans: Spans, drawn: Drawn, sampler: Sampler
) -> PosteriorSummary:
    draws = Draws(request.estimator.design.layout, drawn.centre, drawn.replicates)
    predictive = draws.predictive_levels(spans, request.rates, request.definition)
    worst = finite_or_none(np.array([drawn.r_hats.max(), drawn.effective.min()]))
    used, mixing = request.estimator.priors.used, np.column_stack([drawn.r_hats, drawn.effective])
    return PosteriorSummary(
        drawn.centre,
        Posterior(sampler.chains, len(drawn.replicates), sampler.seed, used, *worst),
        {
            "coefficients": [{"r_hat": r, "effective_draws": n} for r, n in finite_or_none(mixing)],
            "return_levels": [{"predictive_level": x} for x in finite_or_none(predictive.ravel())],
        },
    )


def _mixing_notices(drawn: Drawn, sampler: Sampler) -> list[Notice]:
    message = (
        f"The sampler stopped at its limit with {drawn.effective.min():,.0f} effective draws of the "
        f"{sampler.effective_draws:,} asked for, and an R-hat of {drawn.r_hats.max():.3f}, which "
        f"should be under {MOST_R_HAT}. Use fewer terms, stronger `priors`, or blocks or peaks."
    )
    return [] if drawn.suffices(sampler) else [Notice("not_converged", message)]


def _has_dependent_rows(request: IntervalRequest) -> bool:
    layout = request.estimator.design.layout
    return not request.samples[0].of_peaks and layout.extremes_a_year > 1.001


def _advice(request: IntervalRequest, method: str) -> str | None:
    if method not in ("delta", "sandwich") or not request.estimator.has_profile:
        return None
    better = '{"method": "profile"}'
    if method == "sandwich" or _has_dependent_rows(request):
        better = '{"method": "bootstrap", "resample": "years"}'
    return f'A symmetric interval misses long-period levels too often. For design, use "interval": {better}.'


def _has_years(request: IntervalRequest) -> bool:
    return all(len(np.unique(sample.clusters())) >= 10 for sample in request.samples)


def failure_notices(failed: int, wanted: int) -> list[Notice]:
    message = (
        f"{failed:,} of {wanted:,} replicates could not be fitted and were left out, so the "
        'intervals may be too narrow. Try fewer terms, or "method": "gmle" or "lmoments".'
    )
    return [Notice("failed_replicates", message)] if failed > wanted / 100 else []
