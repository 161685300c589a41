"""A request has two parts: the inputs, which are divided among workers, and the options."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.results import Json
from stormtail.data.sample.draw import check_sample
from stormtail.data.series.series import AvailableVariables
from stormtail.data.series.timeline import split_lag
from stormtail.data.tables.dataset import DatasetStore
from stormtail.fitting.plan import Plan, make_plan
from stormtail.models.design.threshold import threshold_variables
from stormtail.models.families import FAMILIES
from stormtail.schema.atlas import ATLAS_NAME, VersionNumber
from stormtail.schema.base import Label, Spec, refusal
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.fit import (
    AtRows,
    Definition,
    FitSpec,
    IntervalSpec,
    Method,
    Periods,
    UsualInterval,
)
from stormtail.schema.model import ModelSpec
from stormtail.schema.sample import SampleSpec
from stormtail.schema.series import AnySeries, Stations

_OF_FITTING = {"model", "sample", "method", "interval"}


class Inputs(Spec):
    stations: Stations | None = None
    """Coordinates. Those in the series' own dataset need not be given."""

    @staticmethod
    def groups(body: Mapping[str, Any]) -> list[tuple[str | None, Any]]:
        """Each set of series in a request, with the label that its entries get."""
        return [] if body.get("series") is None else [(None, body["series"])]

    @staticmethod
    def implied(body: dict[str, Any]) -> dict[str, Any]:
        """The request, with any options that follow from its inputs."""
        return body

    @staticmethod
    def completed(body: dict[str, Any], store: DatasetStore) -> dict[str, Any]:
        """The request as JSON, with any inputs that follow from its datasets."""
        return body

    @staticmethod
    def columns(body: Mapping[str, Any]) -> tuple[str, ...]:
        """The covariates to read with each series, beyond those that the options use."""
        return ()

    def all_series(self, store: DatasetStore) -> list[Any]:
        return [series for _, series in self.groups(dict(self))]


class SeriesInputs(Inputs):
    series: AnySeries
    """The record, or the records, to work on."""


class FitInputs(Inputs):
    fit: Label | None = None
    """The id of a fit."""
    batch: Label | None = None
    """The id of a batch, or of an analysis that stored fits."""
    series: AnySeries | None = None
    """To be fitted first, by `model`."""

    def sources(self) -> dict[str, Any]:
        return {"fit": self.fit, "batch": self.batch, "series": self.series}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in self.sources().values()) != 1:
            raise refusal(f"Give exactly one of: {', '.join(self.sources())}")
        if self.series is None and (given := _OF_FITTING & self.fitting_fields()):
            raise refusal(f"`{min(given)}` is for `series`, which this has not. Leave it out")
        return self

    def fitting_fields(self) -> set[str]:
        return {name for name in self.model_fields_set if getattr(self, name) is not None}


class Options(Spec):
    def variables(self) -> tuple[str, ...]:
        """The covariates to read with each series."""
        return ()

    def with_usual_interval(self, method: UsualInterval) -> Self:
        """For an analysis that stores fits, the interval that they get if none is asked for."""
        return self

    def effort(self) -> float:
        """The rough cost of a row, where a plain fit's is 1. It sets the size of chunks."""
        return 1.0

    def fits_kept(self) -> int:
        """The most that are stored for one series."""
        return 0

    def check(self, store: DatasetStore) -> None:
        """Refuse what is wrong whatever the series."""

    def check_available(self, available: AvailableVariables) -> None:
        """Refuse a series whose variables or times do not suit."""
        for variable in self.variables():
            if (name := split_lag(variable)[0]) not in available.variables:
                hint = suggest(name, available.variables) or "Send it among the `covariates`."
                raise StormtailError("unknown_variable", f"There is no {quote(name)}. {hint}")


class StationFitOptions(Options):
    """For an analysis that sets each series against the stored fit of its station."""

    atlas: Annotated[str, Field(pattern=ATLAS_NAME)] | None = None
    """The name of an atlas."""
    version: VersionNumber | None = None
    """Of the atlas. The default is the current one when the job starts."""
    batch: Label | None = None
    """The id of a batch, or of an analysis that stored one fit for each station."""
    fit: Label | None = None
    """The id of a fit. It serves a single series whatever its name."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.atlas, self.batch, self.fit].count(None) != 2:
            raise refusal("Give exactly one of: atlas, batch, fit")
        if self.version and not self.atlas:
            raise refusal("`version` is for `atlas`. Leave it out")
        return self


class SampleOptions(Options):
    sample: SampleSpec | None = None
    """Take blocks or peaks first. Without it the values are used as they are."""

    def variables(self) -> tuple[str, ...]:
        return threshold_variables(self.sample)

    def check_available(self, available: AvailableVariables) -> None:
        super().check_available(available)
        check_sample(self.sample, available.calendar is not None, available.per_year)


class LevelOptions(SampleOptions):
    """For analyses that store fits."""

    return_periods: Periods = [2.0, 10.0, 50.0, 100.0]
    """In years."""
    at: AtRows | None = None
    """Covariates for the levels, as in a fit."""
    interval: IntervalSpec = IntervalSpec()
    """How the uncertainty of each level is worked out."""
    return_period_definition: Definition | None = None
    """One for all models: `recurrence` if all are `gpd` or `exponential`, and else `annual`."""

    def with_usual_interval(self, method: UsualInterval) -> Self:
        return self.model_copy(update={"interval": self.interval.with_usual(method)})

    def definition(self, distributions: Iterable[str]) -> Definition:
        excesses = all(
            name in FAMILIES and FAMILIES[name].peaks == "excess" for name in distributions
        )
        return self.return_period_definition or ("recurrence" if excesses else "annual")

    def fit_spec(
        self, model: ModelSpec, definition: Definition, sample: Any = None, method: Method = "mle"
    ) -> FitSpec:
        own: Json = {"sample": sample or self.sample, "return_period_definition": definition}
        shared = {name: getattr(self, name) for name in ("return_periods", "at", "interval")}
        return FitSpec.model_construct(model=model, method=method, **own, **shared)


class ModelOptions(SampleOptions):
    model: ModelSpec | None = None
    """For `series`. The default is a GEV or, for peaks, a GPD."""

    def estimator(self) -> Method:
        return "mle"

    def fit_interval(self) -> IntervalSpec:
        return IntervalSpec()

    def plan(self) -> Plan:
        peaks = self.sample is not None and self.sample.method == "peaks"
        model = self.model or ModelSpec(distribution="gpd" if peaks else "gev")
        method, interval = self.estimator(), self.fit_interval()
        return make_plan(FitSpec(sample=self.sample, model=model, method=method, interval=interval))

    def variables(self) -> tuple[str, ...]:
        return self.plan().model.variables

    def check_available(self, available: AvailableVariables) -> None:
        self.plan().check_available(available)


class FitOptions(ModelOptions):
    method: Method | None = None
    """The estimator. The default is maximum likelihood."""

    def estimator(self) -> Method:
        return self.method or "mle"
