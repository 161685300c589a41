"""How a request gives a model."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field

from stormtail.schema.base import Number, Spec, form, forms, refusal
from stormtail.schema.names import DISTRIBUTIONS, Link

if TYPE_CHECKING:
    Distribution = str
    AnyDistribution = str
else:
    Distribution = Literal[DISTRIBUTIONS]
    AnyDistribution = Literal[(*DISTRIBUTIONS, "mixture")]


class Linked(Spec):
    formula: str = "~ 1"
    """`~ 1` is a constant, and `~ year` a straight line in time."""
    link: Link | None = None
    """The default depends on the distribution."""


class Fixed(Spec):
    fixed: Number
    """On the parameter's natural scale."""


def _parameter_form(value: Any) -> str | None:
    if isinstance(value, dict):
        return "fixed" if "fixed" in value else "linked"
    return "formula" if isinstance(value, str) else None


ParameterSpec = Annotated[
    Annotated[str, form("formula")]
    | Annotated[Linked, form("linked")]
    | Annotated[Fixed, form("fixed")],
    forms(_parameter_form, 'a formula like "~ year", {"formula", "link"} or {"fixed": value}'),
]


def _rising(pair: list[float]) -> list[float]:
    if pair[0] > pair[1]:
        raise refusal("give the lower quantile first")
    return pair


ExtremalIndex = Annotated[
    Annotated[Number, Field(gt=0, le=1), form("number")] | Annotated[Literal["auto"], form("auto")],
    forms(lambda value: "auto" if isinstance(value, str) else "number", 'a number or "auto"'),
]
Share = Annotated[Number, Field(ge=0, le=1)]


class ComponentSpec(Spec):
    distribution: Literal["normal", "gumbel", "gev"]
    """That of this part of the mixture."""
    location_quantiles: (
        Annotated[list[Share], Field(min_length=2, max_length=2), AfterValidator(_rising)] | None
    ) = None
    """The location stays between these quantiles of the sample, counted towards its tail."""
    min_scale: Annotated[Number, Field(ge=1e-100, le=1e100)] | None = None
    """The default is 5% of the sample's standard deviation, and all of it for a component whose
    lower quantile has under 10 values beyond it."""


class ModelSpec(Spec):
    """A distribution, with a formula for each parameter (by default "~ 1")."""

    distribution: AnyDistribution
    """`gev` suits the maxima of blocks, and `gpd` suits peaks over a threshold."""
    location: ParameterSpec | None = None
    """How the centre varies, such as `~ year`. The default is a constant."""
    scale: ParameterSpec | None = None
    """How the spread varies. The default is a constant."""
    shape: ParameterSpec | None = None
    """How the weight of the tail varies. The default is a constant."""
    components: Annotated[list[ComponentSpec], Field(min_length=2, max_length=6)] | None = None
    """Of a mixture. The default is a normal, a GEV for storms and a GEV for cyclones."""
    tail: Literal["upper", "lower"] = "upper"
    """With "lower" the model is for minima. Results keep the data's own sign."""
    rate: str | None = None
    """For `gpd` and `exponential`: a formula for the logarithm of the number of peaks a year."""
    extremal_index: ExtremalIndex | None = None
    """For rows that depend on their neighbours: a number above 0 and up to 1, or "auto"."""
    zeros: Annotated[bool, Field(strict=True)] = False
    """A value is 0 with a probability of its own, and otherwise follows the distribution."""
