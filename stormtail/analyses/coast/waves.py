"""Wave set-up (Stockdon et al. 2006), at a gauge's times and in its units."""

import numpy as np

from stormtail.analyses.coast.wave_schema import InlineWaves, StoredWaves
from stormtail.data.series.order import in_order
from stormtail.data.series.series import Series
from stormtail.data.series.suspect import suspect_notice
from stormtail.data.series.units import find_unit
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.select import read_series
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, StormtailError, quote
from stormtail.schema.sample import seconds_in
from stormtail.schema.series import InlineSeries, StoredSeries

GRAVITY = 9.81


def metres_in(units: str | None, field: str) -> float:
    if (unit := find_unit(units)) is None or unit.kind != "length":
        said = f"{quote(units)} is no length that is known" if units else "none are given"
        detail = f"Set-up needs units, and {said}. Give m, cm, mm or ft."
        raise StormtailError("invalid_request", detail).within(field)
    return unit.size


def setup_of(height: Floats, period: Floats, slope: float) -> Floats:
    """In metres."""
    return 0.35 * slope * np.sqrt(height * GRAVITY * period**2 / (2 * np.pi))


def sources(waves: InlineWaves | StoredWaves) -> list[InlineSeries | StoredSeries]:
    """The height and the period."""
    if isinstance(waves, StoredWaves):
        return [
            StoredSeries(dataset=waves.dataset, value=c, where=waves.where)
            for c in (waves.height, waves.period)
        ]
    return [
        InlineSeries.model_construct(values=x, times=waves.times)
        for x in (waves.height, waves.period)
    ]


def setup_at(
    utc: Ints, waves: InlineWaves | StoredWaves, store: DatasetStore
) -> tuple[Floats, list[Notice]]:
    """In metres, and NaN where the waves have a gap. The warnings are of their far values."""
    try:
        height, period = (_sound(in_order(read_series(spec, store, ()))) for spec in sources(waves))
    except StormtailError as error:
        raise error.within("waves") from None
    assert height.rows.times is not None
    metres = metres_in(waves.units or height.units or "m", "waves.units")
    setup = setup_of(height.values * metres, period.values, waves.beach_slope)
    when, setup = height.rows.times.utc[~np.isnan(setup)], setup[~np.isnan(setup)]
    padded, after = np.r_[-np.inf, when, np.inf], np.searchsorted(when, utc) + 1
    near = (padded[after] == utc) | (padded[after] - padded[after - 1] <= seconds_in(waves.max_gap))
    if not near.any():
        detail = "No wave record lies at the gauge's times. Check their dates, or raise `max_gap`."
        raise StormtailError("too_few_values", detail).within("waves")
    notices = [
        notice
        for name, own in (("height", height), ("period", period))
        for notice in suspect_notice(own.values, own.rows.describe, f" of the waves' {name}")
    ]
    return np.where(near, np.interp(utc, when, setup), np.nan), notices


def _sound(series: Series) -> Series:
    if series.rows.times is None:
        raise StormtailError("invalid_request", "The waves have no times to be matched by.")
    if len(negative := np.flatnonzero(series.values < 0)):
        detail = (
            f"A height or period is negative at {series.rows.describe(int(negative[0]))}. "
            f"Mark it as missing."
        )
        raise StormtailError("outside_support", detail)
    return series
