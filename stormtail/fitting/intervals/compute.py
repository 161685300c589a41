"""The uncertainty of a group of fits, by whichever method was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.intervals import profile
from stormtail.fitting.intervals.bootstrap import bootstrap
from stormtail.fitting.intervals.quantities import coefficient_quantities
from stormtail.fitting.intervals.resamples import for_simulation
from stormtail.fitting.intervals.sandwich import sandwich
from stormtail.fitting.intervals.years import years_of
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates, Replicates, percentiles, symmetric
from stormtail.prediction.level_intervals import UNBOUNDED, replicated_levels, symmetric_levels
from stormtail.prediction.spans import Spans
from stormtail.prediction.steady import SteadyYears
from stormtail.schema.errors import Notice
from stormtail.schema.fit import IntervalSpec
from stormtail.schema.results import Interval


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


@dataclass(frozen=True, eq=False)
class IntervalRequest:
    estimator: Estimator
    samples: Sequence[Sample]
    found: Estimated
    spec: IntervalSpec
    spans: Spans | SteadyYears
    """Steady for a stack, whose intervals are by the delta method or the profile."""
    rates: Floats


def compute_intervals(request: IntervalRequest) -> Intervals:
    methods = {"profile": _profiled, "bootstrap": _bootstrapped, "sandwich": _sandwiched}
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
    needed = max(20, 2 * estimator.design.layout.size)
    message = f"With under {needed} years, errors clustered by year are themselves too small."
    notices = [[Notice("few_years", message)] * (len(own) < needed) for own in years]
    return replace(_symmetric(request, joint[:, :-1, :-1].copy(), with_rates), notices=notices)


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
        [_failure_notices(failed, wanted) for failed in failures],
        [None] * len(drawn),
    )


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


def _failure_notices(failed: int, wanted: int) -> list[Notice]:
    message = (
        f"{failed:,} of {wanted:,} replicates could not be fitted and were left out, so the "
        'intervals may be too narrow. Try fewer terms, or "method": "gmle" or "lmoments".'
    )
    return [Notice("failed_replicates", message)] if failed > wanted / 100 else []
