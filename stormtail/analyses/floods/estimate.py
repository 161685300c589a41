"""Bulletin 17C's estimate for many stations at once: the station fit, the skew, and their errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stormtail.analyses.floods import covariance
from stormtail.analyses.floods.bulletin17c_schema import Skew
from stormtail.analyses.floods.covariance import MOST_SKEW, Perception, with_skew
from stormtail.analyses.floods.expected_moments import Records, expected_moments
from stormtail.analyses.floods.low_floods import LowFloodTest
from stormtail.data.series.censoring import Censoring
from stormtail.numerics.arrays import Floats, Mask
from stormtail.prediction.moment_limits import SMALL_SKEW, MomentErrors, eight_points


class Station(NamedTuple):
    record: Censoring
    """With its low floods censored."""
    test: LowFloodTest
    tested_low: bool
    """It was the test that found low floods, so the skew's error takes its plain form."""
    skew: Skew


class Estimate(NamedTuple):
    errors: MomentErrors
    covariance: Floats
    """Of the mean, the variance and the skew."""
    station_skew: float
    station_skew_mse: float
    approximate: bool


@dataclass(frozen=True, eq=False)
class _Errors:
    """What the covariance of each station depends on, other than its moments."""

    perception: Perception
    plain: Mask
    options: Floats
    regional_errors: Floats

    @staticmethod
    def of(stations: Sequence[Station]) -> "_Errors":
        return _Errors(
            Perception.of([replace(own.record, floor=own.test.critical) for own in stations]),
            np.array([own.tested_low for own in stations]),
            np.array([own.skew.chosen for own in stations]),
            np.array([own.skew.mean_square_error or 0.0 for own in stations]),
        )

    def covariances(self, moments: Floats) -> tuple[Floats, Mask]:
        """For moments (station, point, 3), with the regional skew allowed for."""
        found, unsolved = covariance.station_covariance(self.perception, moments)
        kept = np.tile((self.options == "station")[:, None] * 1.0, moments.shape[1])
        regional = self.regional_errors[:, None]
        if (weighted := self.options == "weighted").any():
            held = with_skew(moments, moments[..., 2].clip(-MOST_SKEW, MOST_SKEW))[weighted]
            own = covariance.skew_error(self.perception.keep(weighted), held, self.plain[weighted])
            kept[weighted] = regional[weighted] / (regional[weighted] + own)
        found[..., 2, :] *= kept[..., None]
        found[..., :, 2] *= kept[..., None]
        found[..., 2, 2] += (1 - kept) ** 2 * regional
        return found, unsolved.sum(axis=1) > 0


@np.errstate(all="ignore")
def estimate(stations: Sequence[Station]) -> list[Estimate]:
    """A station whose iteration does not settle has NaN for its moments."""
    records, errors = Records.of([own.record for own in stations]), _Errors.of(stations)
    regional = np.array([own.skew.regional or 0.0 for own in stations])
    at_site = expected_moments(records, regional, 0 * regional)
    mse, moments = covariance.skew_error(errors.perception, at_site, errors.plain), at_site.copy()
    if (again := errors.options != "station").any():
        adjusted = np.array([own.skew.weighting != "inverse_mse" for own in stations])
        shares = np.where(adjusted, covariance.skew_weight(errors.perception, at_site), 1.0)
        weights = records.years * shares * mse / errors.regional_errors
        weights[errors.options == "regional"] = np.inf
        moments[again] = expected_moments(records.keep(again), regional[again], weights[again])
    own = errors.covariances(moments[:, None])[0][:, 0]
    limits, approximate = _limits(stations, moments)
    return list(map(Estimate, limits, own, at_site[:, 2].tolist(), mse.tolist(), approximate))


def _limits(stations: Sequence[Station], moments: Floats) -> tuple[list[MomentErrors], list[bool]]:
    sides = 1 + (np.abs(moments[:, 2]) < SMALL_SKEW)
    owner, starts = np.repeat(np.arange(len(stations)), sides), np.cumsum(sides) - sides
    centres, small = moments[owner], starts[sides == 2]
    centres[small, 2], centres[small + 1, 2] = -SMALL_SKEW, SMALL_SKEW
    errors = _Errors.of([stations[k] for k in owner.tolist()])
    first, unsolved = errors.covariances(centres[:, None])
    further, more = errors.covariances(eight_points(centres, first[:, 0])[0])
    parts = (np.split(x, starts[1:]) for x in (centres, np.hstack([first, further])))
    approximate = np.bincount(owner, unsolved | more) > 0
    return list(map(MomentErrors, moments, *parts)), approximate.tolist()
