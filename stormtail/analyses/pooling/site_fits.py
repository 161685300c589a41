"""The fit of each place in a region: its index times the growth curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stormtail.analyses.core.annual import AnnualRecord
from stormtail.analyses.core.results import Json
from stormtail.analyses.pooling import growth
from stormtail.analyses.pooling.index_flood_schema import PoolingOptions, Ungauged
from stormtail.analyses.pooling.region import FittedRegion
from stormtail.data.sample.sample import Sample
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.intervals.compute import Intervals, failure_notices
from stormtail.fitting.plan import Plan
from stormtail.fitting.pooled import Pooled, pooled_fits, without_record
from stormtail.models.design.model import growth_model
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates, Replicates, symmetric
from stormtail.prediction.levels import yearly_rates
from stormtail.prediction.regional import OPEN_BOUND, SiteErrors, ratio_bounds, site_ratios
from stormtail.schema.errors import Notice
from stormtail.schema.fit import FitSpec, IntervalSpec

_EXACT_INDEX = Notice(
    "exact_index",
    "The bounds take the index as exact, though at an ungauged place its error is often the "
    "larger part. Give an `index_standard_error`.",
)


def _scaled(theta: Floats, index: Floats) -> Floats:
    """The predictors of a growth curve times an index."""
    location, log_scale, shape = np.moveaxis(theta, -1, 0)
    return np.stack(
        np.broadcast_arrays(location * index, log_scale + np.log(index), shape), axis=-1
    )


def _covariance(region: FittedRegion, errors: SiteErrors) -> Floats:
    """Of the estimated predictors less the true ones."""
    (steepness, indices), (location, log_scale, shape) = errors.table.T, region.theta
    true = np.column_stack(
        [
            1 + steepness * (location - 1),
            log_scale + np.log(steepness),
            np.full_like(indices, shape),
        ]
    )
    misses = (_scaled(region.curves, indices.clip(1e-3)) - true) * [errors.index, 1, 1]
    return Replicates(np.pad(misses, ((0, 0), (0, 1)))).covariance


def _place(
    options: PoolingOptions,
    region: FittedRegion,
    source: str | Ungauged,
    records: Mapping[str, AnnualRecord],
) -> tuple[Sample, SiteErrors]:
    members = region.described["members"]
    if isinstance(source, str):
        record = records[source]
        return record.sample(), region.gauged(members.index(source), float(record.values.mean()))
    units = {records[name].units for name in members}
    sample = without_record(units.pop() if len(units) == 1 else None, records[members[0]].summary)
    sample = replace(sample, notices=(_EXACT_INDEX,) * (source.index_standard_error is None))
    return sample, region.ungauged(source.index, source.index_standard_error, options.seed)


def site_fits(
    options: PoolingOptions,
    region: FittedRegion,
    sources: Sequence[str | Ungauged],
    records: Mapping[str, AnnualRecord],
) -> tuple[list[GroupMember], Json]:
    """For gauges by name, and ungauged places. Also gives the request that each fit shows."""
    name, (level, wanted) = region.described["distribution"], dict(options.interval).values()
    samples, errors = zip(
        *(_place(options, region, source, records) for source in sources), strict=True
    )
    rates, failed = yearly_rates(options.return_periods, "annual"), wanted - len(region.curves)
    curve, estimated = (
        growth.quantiles(name, theta, -rates) for theta in (region.theta, region.curves)
    )
    levels = [
        ratio_bounds(own.index * curve, site_ratios(curve, estimated, own.table), level)
        for own in errors
    ]
    coefficients = _scaled(region.theta, np.array([own.index for own in errors]))
    covariances = np.array([_covariance(region, own) for own in errors])
    notices = [*region.notices, *failure_notices(failed, wanted)]
    intervals = Intervals(
        covariances,
        symmetric(coefficients, np.sqrt(np.einsum("sii->si", covariances)), level),
        Estimates(*np.stack(levels, axis=1)[:, :, None]),
        [options.interval_used(failed)] * len(errors),
        [None] * len(errors),
        [notices + [OPEN_BOUND] * bool(np.isnan(own.lower + own.upper).any()) for own in levels],
        [None] * len(errors),
        site_errors=errors,
    )
    spec = FitSpec.model_construct(method="lmoments", return_periods=options.return_periods)  # type: ignore[call-arg]
    plan = Plan(spec, growth_model(name), "annual", IntervalSpec(level=level), None, rates)
    request = {
        "sample": options.sample and options.sample.model_dump(mode="json"),
        "model": {"distribution": name, "tail": "upper"},
        "method": "lmoments",
        "return_periods": options.return_periods,
    }
    return pooled_fits(
        Pooled(plan, "region", samples, coefficients, intervals, region.curves)
    ), request
