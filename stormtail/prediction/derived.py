"""Intervals for any smooth function of a fit, such as a change of level or a risk."""

from collections.abc import Callable

import numpy as np

from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates, percentiles, symmetric
from stormtail.prediction.predict import Predictor

Function = Callable[[Floats, Floats], Floats]
"""Of coefficients (fit, coefficient), and each fit's rate of peaks over the observed one as
(fit, 1, 1). It gives (fit, …)."""

_STEP = 1e-3
"""In standard errors."""
_AT_ONCE = 200


@np.errstate(all="ignore")
def derived(predictor: Predictor, function: Function, level: float) -> Estimates:
    """From the fit's replicates if it has any, and else by the delta method."""
    own, drawn = predictor.coefficients, predictor.replicates
    moves = _axes(predictor) if drawn is None else drawn.table
    points = np.vstack([np.zeros(len(own) + 1), moves]) + np.r_[own, 0.0]
    parts = (points[k : k + _AT_ONCE] for k in range(0, len(points), _AT_ONCE))
    found = np.concatenate([function(p[:, :-1], np.exp(p[:, -1:, None])) for p in parts])
    if drawn is not None:
        return percentiles(found[0], found[1:], level, drawn.posterior)
    ahead, behind = np.split(found[1:], 2)
    return symmetric(found[0], np.linalg.norm(ahead - behind, axis=0) / (2 * _STEP), level)


def _axes(predictor: Predictor) -> Floats:
    """Small steps both ways along independent directions of error."""
    joint = np.pad(predictor.covariance, (0, 1))
    if predictor.with_rate is None:
        joint[-1, -1] = predictor.layout.rate_variance
    else:
        joint[-1] = joint[:, -1] = predictor.with_rate
    errors = np.sqrt(np.diag(joint))
    units = np.where(errors == 0, 1.0, errors)
    sizes, directions = np.linalg.eigh(joint / units / units[:, None])
    axes = (errors[:, None] * directions * np.sqrt(np.abs(sizes))).T
    return _STEP * np.vstack([axes, -axes])
