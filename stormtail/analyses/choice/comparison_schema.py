"""The request and the result of `analyses/comparison`."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from stormtail.analyses.core.columns import Measured
from stormtail.analyses.core.requests import LevelOptions
from stormtail.analyses.core.results import (
    Entry,
    Failure,
    Figure,
    Level,
    Outcome,
    ResultPart,
    Tested,
)
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.fitting.plan import Plan, make_plan
from stormtail.models.families import FAMILIES
from stormtail.schema.base import Label, Spec, Whole, refusal
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.fit import Definition, Method
from stormtail.schema.model import Distribution, Linked, ModelSpec
from stormtail.schema.names import Link, Parameter
from stormtail.schema.sample import SampleSpec

MOST_MODELS = 250
Formulas = Annotated[list[str], Field(min_length=1, max_length=MOST_MODELS)]


class ComparedModel(ModelSpec):
    name: Label | None = None
    """A label for the results."""
    sample: SampleSpec | None = None
    """In place of the request's."""
    method: Method = "mle"
    """The estimator. The default is maximum likelihood."""


class ModelGrid(Spec):
    """Every combination of formulas."""

    distribution: Distribution = "gev"
    """That of every model in the grid."""
    formulas: Formulas = ["~ 1"]
    """For each parameter that has no list of its own."""
    location: Formulas | None = None
    """Formulas for the location, in place of `formulas`."""
    scale: Formulas | None = None
    """Formulas for the scale, in place of `formulas`."""
    shape: Formulas | None = None
    """Formulas for the shape, in place of `formulas`."""
    links: dict[Parameter, Link] = {}
    """The link of each parameter, by its name."""

    def choices(self) -> dict[Parameter, list[str]]:
        return {p: getattr(self, p) or self.formulas for p in FAMILIES[self.distribution].links}

    def models(self) -> Iterator[ComparedModel]:
        for texts in product(*(choices := self.choices()).values()):
            parts: Any = {
                p: Linked(formula=t, link=self.links.get(p))
                for p, t in zip(choices, texts, strict=True)
            }
            yield ComparedModel(distribution=self.distribution, **parts)


class ComparisonOptions(LevelOptions):
    """Fit several models to the same rows, rank them, and test those that are nested."""

    models: list[ComparedModel] = []
    """The models to compare."""
    grid: ModelGrid | None = None
    """Its models follow those of `models`."""
    folds: Annotated[Whole, Field(ge=2, le=200)] | None = None
    """Of the cross-validation. By default there are 10 if the samples differ, and else none."""

    @model_validator(mode="after")
    def _has_models(self) -> Self:
        gridded = np.prod([len(x) for x in self.grid.choices().values()]) if self.grid else 0
        if not 1 <= len(self.models) + gridded <= MOST_MODELS:
            raise refusal(f"Give `models` or a `grid`, with 1 to {MOST_MODELS} models in all")
        return self

    @cached_property
    def listed(self) -> list[ComparedModel]:
        return [*self.models, *(self.grid.models() if self.grid else ())]

    @cached_property
    def plans(self) -> list[Plan]:
        plans, definition = [], self.definition(model.distribution for model in self.listed)
        for k, model in enumerate(self.listed):
            try:
                plans.append(
                    make_plan(self.fit_spec(model, definition, model.sample, model.method))
                )
            except StormtailError as error:
                raise error.within(f"models[{k}]" if k < len(self.models) else "grid") from None
        return plans

    @cached_property
    def names(self) -> list[str]:
        """Those that would be alike get their numbers."""
        names = [
            model.name or plan.model.describe() + f", by {model.method}" * (model.method != "mle")
            for model, plan in zip(self.listed, self.plans, strict=True)
        ]
        return [name + f" ({k})" * (names.count(name) > 1) for k, name in enumerate(names)]

    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for plan in self.plans for name in plan.model.variables))

    def effort(self) -> float:
        return sum(plan.effort + 100 for plan in self.plans)

    def fits_kept(self) -> int:
        return len(self.listed)

    def check(self, store: DatasetStore) -> None:
        if len({plan.model.tail.lower for plan in self.plans}) > 1:
            raise StormtailError("invalid_request", "All models must have the same `tail`.")

    def check_available(self, available: AvailableVariables) -> None:
        for plan in self.plans:
            plan.check_available(available)


class ModelFindings(ResultPart, total=False):
    fit: str
    n: int
    log_likelihood: Figure
    degrees_of_freedom: float
    aic: Figure
    bic: Figure
    delta_aic: Figure
    """This and the weights are among the models of one `group`."""
    aic_weight: Figure
    bic_weight: Figure
    relative_rmse: Figure
    quantile_score: Measured[Figure]
    """Cross-validated, in the data's units. Lower is better."""
    return_levels: list[Level]


class ModelEntry(ModelFindings):
    number: int
    name: str
    model: dict[str, Any]
    group: int
    """Models of one group describe the same values, so their likelihoods can be compared."""
    error: Failure | None
    warnings: list[Notice]


class _NamedModels(ResultPart, total=False):
    simple_name: str
    complex_name: str


class RatioTest(Tested, _NamedModels):
    simple: int
    complex: int
    degrees_of_freedom: float
    approximate: bool
    """A smoothing spline makes it so."""


class Best(ResultPart):
    """The number of the best model. AIC and BIC are null where there are several groups."""

    aic: int | None
    bic: int | None
    relative_rmse: int | None
    quantile_score: int | None


class ComparisonFindings(ResultPart, total=False):
    models: list[ModelEntry]
    tests: list[RatioTest]
    best: Best
    best_names: dict[str, str | None]
    """The same, by name."""
    units: str | None
    return_period_definition: Definition


class ComparisonEntry(Entry, ComparisonFindings):
    pass


class ComparisonResult(Outcome, ComparisonFindings):
    series: list[ComparisonEntry]
