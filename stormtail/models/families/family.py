"""What a distribution must supply."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from stormtail.numerics.arrays import Floats
from stormtail.schema.names import Link, Parameter

Derivatives = tuple[float, float, float, float, float, float, float, float, float, float]
"""A point's negative log-likelihood, its 3 first derivatives, and the 6 second ones by rows."""
PointFunction = Callable[[float, float, float, float, float], Derivatives]
"""Of (residual, log scale, 1/scale, shape, mark). Its value is not finite outside the support."""
Tails = tuple[float, float]
"""The probabilities below and above a point, each accurate when it is small."""
TailFunction = Callable[[float, float, float], Tails]
"""Of (residual, log scale, shape)."""


@dataclass(frozen=True, eq=False)
class Family:
    """A distribution, written in three predictors: its parameters under their default links.

    In every family the first predictor shifts the response (or its logarithm), so the functions
    here take the `residual`, which is the response less that predictor.
    """

    name: str
    links: Mapping[Parameter, Link]
    """The parameters that a user may model, with their default links."""
    derivatives: PointFunction | None
    """None for a mixture, whose components have their own, and where only L-moments fit it."""

    log_cdf: Callable[..., Floats]
    """Of (residual, log scale, shape). The logarithm keeps both tails accurate."""
    quantile: Callable[..., Floats]
    """The residual at (log probability, log scale, shape)."""
    convention: str
    """The meaning of the parameters in words, since every package has its own signs."""
    tails: TailFunction | None = None
    """For compiled code, which needs them for rows that are known only by their bounds."""
    standard_mean: float = 0.0
    standard_deviation: float = 1.0
    """With `standard_mean`, the moments of the residual at log scale 0; they start the search."""
    scale_power: float = 1.0
    """-1 where a larger second parameter means less spread."""
    shape: float = 0.0
    """The third predictor in a family that has no shape to model."""
    special_case_of: str | None = None
    """The family that has the same predictors, and is this one at `shape`."""
    shape_range: tuple[float, float] = (-math.inf, math.inf)
    """Outside it the likelihood is unbounded."""
    trial_shapes: tuple[float, ...] = ()
    """Where to start again when the search from shape 0 fails."""
    log_base: float | None = None
    """Set where the family describes the logarithm of the data."""
    tail_index: bool = False
    """The shape is the extreme value index ξ."""
    mirrored: bool = False
    """Minima follow the mirror image of the distribution, not its lower tail."""
    peaks: Literal["excess", "process"] | None = None
    """How a threshold model treats its peaks."""
