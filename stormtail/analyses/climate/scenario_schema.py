"""How a request gives the covariates of the future."""

from typing import Annotated

from pydantic import Field

from stormtail.schema.base import Label, Spec, form, forms
from stormtail.schema.series import Conditions, Covariate, TimeList


class Scenario(Spec):
    name: Label | None = None
    """A label for the results."""
    times: Annotated[TimeList, Field(min_length=1)]
    """Years or, for a model that changes through the year, dates."""
    covariates: dict[Label, Covariate] = {}
    """The values of each covariate, one for each time."""


class StoredScenarios(Spec):
    """A long table with times, and a column for each covariate."""

    dataset: Label
    """An uploaded file."""
    by: Annotated[list[Label], Field(max_length=6)] = []
    """The columns that tell scenarios apart, such as the climate model."""
    columns: dict[Label, Label] = {}
    """Covariate to column, where their names differ."""
    where: Conditions = {}
    """Keeps the rows in which each named column has the given value."""


Scenarios = Annotated[
    Annotated[list[Scenario], Field(min_length=1, max_length=1000), form("list")]
    | Annotated[StoredScenarios, form("stored")],
    forms(lambda value: "list" if isinstance(value, list) else "stored", "a list or a dataset"),
]
