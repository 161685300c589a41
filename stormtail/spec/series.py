"""How a request gives a series."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from stormtail.errors import quote
from stormtail.spec.base import Label, Number, Positive, Spec, refusal

_NOTHING = type(None)


def _check_times(times: list[Any]) -> list[Any]:
    if not set(map(type, times)) <= {int, float, str, _NOTHING}:
        raise refusal("expected whole years, or ISO dates and times as text")
    return times


def _check_covariate(values: list[Any]) -> list[Any]:
    kinds = set(map(type, values)) - {_NOTHING}
    if not (kinds <= {int, float, bool} or kinds == {str}):
        raise refusal("expected all numbers or all text, with null for missing")
    return values


def _array_of(*kinds: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "array", "items": {"type": [*kinds, "null"]}})


# Checked by their set of types: a union tried on each of a million items would be slow.
TimeList = Annotated[list[Any], AfterValidator(_check_times), _array_of("integer", "string")]
Covariate = Annotated[
    list[Any], AfterValidator(_check_covariate), _array_of("number", "string", "boolean")
]


def require_length(size: int, name: str, items: list[Any] | None) -> None:
    if items is not None and len(items) != size:
        raise refusal(
            f"{name} has {len(items):,} items, where {size:,} are expected. "
            "Send one for each row, with null for missing."
        )


class InlineSeries(Spec):
    """A series sent with the request."""

    values: Annotated[list[Number | None], Field(fail_fast=True)]
    """The observations, with null for missing."""
    times: TimeList | None = None
    """Whole years, or ISO dates and times, in any order."""
    covariates: dict[Label, Covariate] = {}
    """Named columns for formulas. Text makes a factor."""
    per_year: Annotated[Positive, Field(ge=1e-3, le=1e9)] | None = None
    """Rows in a year. The default is 1 for undated values, and the usual step for dated ones."""
    name: Label | None = None
    units: Label | None = None

    @model_validator(mode="after")
    def _same_lengths(self) -> Self:
        require_length(len(self.values), "times", self.times)
        for name, column in self.covariates.items():
            require_length(len(self.values), f"covariate {quote(name)}", column)
        return self
