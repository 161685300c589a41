"""How a request gives a model."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from stormtail.families import FAMILIES
from stormtail.families.family import Link
from stormtail.spec.base import Number, Spec, form, forms

if TYPE_CHECKING:
    Distribution = str
else:
    Distribution = Literal[tuple(FAMILIES)]


class Linked(Spec):
    formula: str = "~ 1"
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


class ModelSpec(Spec):
    """A distribution, with a formula for each parameter (by default "~ 1")."""

    distribution: Distribution
    location: ParameterSpec | None = None
    scale: ParameterSpec | None = None
    shape: ParameterSpec | None = None
    tail: Literal["upper", "lower"] = "upper"
    """With "lower" the model is for minima. Results keep the data's own sign."""
