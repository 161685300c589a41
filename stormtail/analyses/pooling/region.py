"""One region: its growth curve, its tests, and the errors of the levels that it gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from stormtail.analyses.core.annual import AnnualRecord
from stormtail.analyses.pooling import growth
from stormtail.analyses.pooling.homogeneity import Homogeneity, discordancy_limit, mean_correlation
from stormtail.analyses.pooling.index_flood_schema import (
    GrowthCandidate,
    GrowthParameters,
    Heterogeneity,
    PoolingOptions,
    Region,
)
from stormtail.analyses.pooling.levels import level_rows_of
from stormtail.analyses.pooling.simulation import LOG_P, simulated_moments
from stormtail.models.families.growth import GROWTH_FAMILIES
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates, Replicates
from stormtail.prediction.levels import yearly_rates
from stormtail.prediction.regional import SiteErrors, ratio_bounds
from stormtail.schema.errors import Notice, StormtailError

_ACCEPTED_Z, _HETEROGENEOUS = 1.64, 2.0
_RATIOS_AT_ONCE = 200_000


def site_moments(values: Floats) -> Floats:
    """About their mean, so that a large level with a small spread keeps its digits."""
    moments = (np.sort(values) - values.mean()) @ growth.moment_weights(len(values))
    return np.r_[values.mean(), moments[1:]]


@dataclass(frozen=True, eq=False)
class FittedRegion:
    described: Region
    notices: list[Notice]
    theta: Floats
    curves: Floats
    """The growth curve that each replicate estimated, as (replicate, predictor)."""
    steepness: Floats
    """(replicate, site), like the next."""
    means: Floats

    def gauged(self, site: int, index: float) -> SiteErrors:
        return _errors(index, self.steepness[:, site], self.means[:, site])

    def ungauged(self, index: float, error: float | None, seed: int) -> SiteErrors:
        """The place has the curve of any site. Even quantiles of its index's error add no noise."""
        count, variance = len(self.curves), ((error or 0.0) / index) ** 2
        shares = (np.random.default_rng(seed).permutation(count) + 0.5) / count
        factors = (
            gammaincinv(1 / variance, shares) * variance if variance > 1e-12 else np.ones(count)
        )
        return _errors(index, self.steepness[:, 0], factors)


def _errors(index: float, steepness: Floats, indices: Floats) -> SiteErrors:
    return SiteErrors(index, Replicates.of(np.column_stack([steepness, indices])).table)


def _candidates(ratios: Floats, tests: Homogeneity) -> Iterator[tuple[GrowthCandidate, Floats]]:
    for name in GROWTH_FAMILIES:
        theta = growth.growth_curves(name, ratios[:1], ratios[1:2])[0]
        kurtosis = float(growth.curve_ratios(name, theta)[2])
        z = float((kurtosis - ratios[2] + tests.kurtosis_bias) / np.float64(tests.kurtosis_error))
        accepted = abs(z) <= _ACCEPTED_Z
        yield GrowthCandidate(distribution=name, l_kurtosis=kurtosis, z=z, accepted=accepted), theta


def _notices(described: Region, estimated: bool) -> Iterator[Notice]:
    if (h1 := described["heterogeneity"]["h1"] or 0.0) >= _HETEROGENEOUS:
        yield Notice(
            "heterogeneous_region",
            f"The sites differ by more than chance (H1 = {h1:.1f}), so one growth curve suits some "
            "of them poorly. The bounds allow for that. Consider smaller regions, or `influence`.",
        )
    if not next(
        c for c in described["candidates"] if c["distribution"] == described["distribution"]
    )["accepted"]:
        yield Notice(
            "poor_fit",
            f"The region's L-kurtosis is not that of {described['distribution']} (|Z| is above "
            f"{_ACCEPTED_Z}), and the bounds do not allow for that. Compare the other `candidates`.",
        )
    if not estimated:
        yield Notice(
            "unknown_correlation",
            "No two sites share ten dated years, so they were taken as independent. If they share "
            "their storms the bounds are too narrow: give them `times`, or give a `correlation`.",
        )


def fit_region(
    options: PoolingOptions, names: list[str], records: Sequence[AnnualRecord]
) -> FittedRegion:
    rng, years = np.random.default_rng(options.seed), [record.years for record in records]
    sizes = np.array([len(own) for own in years])
    ratios = growth.ratios_of(np.array([site_moments(record.values) for record in records]))
    regional = (shares := sizes / sizes.sum()) @ ratios
    alike = simulated_moments(
        growth.kappa_quantiles(regional, LOG_P), years, 0.0, options.simulations, rng
    )
    tests = Homogeneity.of(ratios, growth.ratios_of(alike), shares)
    candidates = list(_candidates(regional, tests))
    allowed = [c for c in candidates if options.distribution in ("auto", c[0]["distribution"])]
    chosen, theta = min(allowed, key=lambda c: np.nan_to_num(abs(c[0]["z"] or 0), nan=np.inf))
    if not np.isfinite(theta.sum() + (chosen["z"] or 0)):
        detail = (
            f"No growth curve of this family has an L-skewness of {regional[1]:.2f}. Check the sites "
            "for wild values, or choose another `distribution`."
        )
        raise StormtailError("no_maximum", detail)
    name = chosen["distribution"]
    correlation = (
        mean_correlation(records) if options.correlation == "estimate" else options.correlation
    )
    count, own = options.interval.replicates, 1 + tests.spread * (ratios[:, 0] / regional[0] - 1)
    drawn = simulated_moments(
        growth.quantiles(name, theta, LOG_P), years, correlation or 0.0, count, rng
    )
    # A steeper curve is a straight function of the region's, so only two L-moments change.
    steepness = rng.permuted(np.tile(own, (count, 1)), axis=1)
    means = 1 + steepness * (drawn[..., 0] - 1)
    curves = growth.growth_curves(
        name, steepness * drawn[..., 1] / means @ shares, drawn[..., 2] / drawn[..., 1] @ shares
    )
    fitted = np.isfinite(curves.sum(axis=1))
    curves = Replicates.of(curves[fitted]).table
    described = Region(
        members=names,
        sites=len(names),
        station_years=int(sizes.sum()),
        l_cv=regional[0],
        l_skewness=regional[1],
        l_kurtosis=regional[2],
        correlation=correlation or 0.0,
        discordancy_limit=discordancy_limit(len(names)),
        heterogeneity=Heterogeneity(h1=tests.h[0], h2=tests.h[1], h3=tests.h[2]),
        spread=tests.spread,
        candidates=[candidate for candidate, _ in candidates],
        distribution=name,
        parameters=GrowthParameters(location=theta[0], scale=np.exp(theta[1]), shape=theta[2]),
        growth_curve=level_rows_of(
            options.return_periods,
            growth_bounds(
                name, theta, curves, own, options.return_periods, options.interval.level
            ).rows(),
        ),
    )
    notices = list(_notices(described, correlation is not None))
    return FittedRegion(described, notices, theta, curves, steepness[fitted], means[fitted])


def growth_bounds(
    distribution: str,
    theta: Floats,
    curves: Floats,
    steepness: Floats,
    periods: Sequence[float],
    level: float,
) -> Estimates:
    """Pooled over the sites or, where they are many, over evenly ranked ones."""
    log_p, most = -yearly_rates(periods, "annual"), max(_RATIOS_AT_ONCE // max(len(curves), 1), 20)
    steepness = np.unique(steepness) if np.ptp(steepness) == 0 else steepness
    if len(steepness) > most:
        steepness = np.quantile(steepness, (np.arange(most) + 0.5) / most)
    levels, estimated = (
        growth.quantiles(distribution, theta, log_p),
        growth.quantiles(distribution, curves, log_p),
    )
    each = [
        ratio_bounds(np.array(q), np.divide.outer(own, 1 + steepness * (q - 1)).ravel(), level)
        for q, own in zip(levels, estimated.T, strict=True)
    ]
    return Estimates(*np.reshape(each, (-1, 4)).T)
