"""Check a request and fill in its defaults, before any data are looked at."""

from dataclasses import dataclass
from typing import Any

from stormtail.data.sample.draw import check_history, check_sample
from stormtail.data.series.history import History
from stormtail.data.series.series import AvailableVariables
from stormtail.data.series.times import CALENDAR_VARIABLES
from stormtail.fitting.methods import check_method, interval_for
from stormtail.models.design.model import Model, parse_model
from stormtail.numerics.arrays import Floats
from stormtail.prediction import conditions
from stormtail.prediction.levels import default_definition, yearly_rates
from stormtail.prediction.predict import require_modest
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import Definition, FitSpec, IntervalSpec, Prior, Sampler
from stormtail.schema.sample import Blocks, Largest, Peaks


@dataclass(frozen=True, eq=False)
class Plan:
    spec: FitSpec
    model: Model
    definition: Definition
    interval: IntervalSpec
    prior: Prior | None
    rates: Floats
    """For each return period, how often its level is passed in a year."""

    @property
    def filled(self) -> dict[str, Any]:
        """The request's fields, with the defaults that depend on the distribution filled in."""
        known: dict[str, object] = {
            "model": self.model.spec,
            "return_period_definition": self.definition,
        }
        known |= {"interval": self.interval, "prior": self.prior}
        known |= {"sampler": self.spec.sampler or Sampler()} if self.spec.method == "bayes" else {}
        fields = set(FitSpec.model_fields)
        return self.spec.model_copy(update=known).model_dump(mode="json", include=fields)

    @property
    def effort(self) -> float:
        """The rough cost of a row, where a plain fit's is 1."""
        levels = len(self.rates) * len(self.spec.at or [{}])
        costs = {"profile": 1.5 * (levels + 4), "bootstrap": 0.5 * (self.interval.replicates or 0)}
        costs["credible"] = 2.0 * (self.spec.sampler or Sampler()).effective_draws
        return costs.get(self.interval.method or "", 1.0) * (1 + 5 * len(self.model.components))

    @property
    def by_year(self) -> bool:
        return self.interval.method == "sandwich" or self.interval.resample == "years"

    @property
    def stacks(self) -> bool:
        """Whether series with rows of their own may be fitted together. Resampling is done for
        each series in any case, and so is averaging over its record."""
        averaged = any(conditions.OBSERVED in row.values() for row in self.spec.at or ())
        return self.interval.method in ("delta", "profile") and not averaged

    def check_history(self, history: History | None) -> None:
        check_history(self.spec.sample, history)
        if history and (self.spec.method == "lmoments" or self.model.components):
            detail = (
                "A series that is known in part needs the likelihood of a single distribution, and "
                'cannot be fitted by L-moments or as a mixture. Use "method": "mle".'
            )
            raise StormtailError("invalid_request", detail).within(f"series.{history.given[0]}")

    def check_available(self, available: AvailableVariables) -> None:
        """Refuse a series whose variables or times do not suit the request."""
        known, calendar = available.variables, available.calendar
        self.model.require_variables(known)
        check_sample(self.spec.sample, calendar is not None, available.per_year)
        self.check_history(available.history)
        if at := self.spec.at:
            conditions.require_known(at, {*known, *self.model.variables})
            dated = [v for v in self.model.variables if calendar and v in CALENDAR_VARIABLES]
            rows = conditions.complete_all(at, calendar or "standard", dated)
            # Whether a date is needed depends on the step of the data, so that check waits.
            needed = [v for v in self.model.variables if v not in dated or v == "year"]
            conditions.require_given(rows, needed)


def make_plan(spec: FitSpec) -> Plan:
    model = parse_model(spec.model, spec.sample.formula if spec.sample else None)
    name, peaks = model.family.name, isinstance(spec.sample, Peaks)
    if model.family.peaks and not peaks:
        detail = f'{name} describes peaks. Add "sample": {{"method": "peaks", "threshold": …}}.'
        raise StormtailError("invalid_request", detail).within("sample")
    if peaks and not model.family.peaks:
        detail = (
            f"{name} does not describe peaks. Use gpd, exponential or point_process, or blocks."
        )
        raise StormtailError("invalid_request", detail).within("model.distribution")
    _check_largest(spec)
    _check_extremal_index(spec)
    require_modest(spec.at, spec.return_periods)
    definition = spec.return_period_definition or default_definition(model.tail)
    rates = yearly_rates(spec.return_periods, definition)
    check_method(spec, model)
    prior = spec.prior or (Prior() if spec.method == "gmle" else None)
    return Plan(spec, model, definition, interval_for(spec, model), prior, rates)


def _check_largest(spec: FitSpec) -> None:
    if not isinstance(spec.sample, Largest):
        return
    faults = {
        "model.distribution": (
            spec.model.distribution not in ("gev", "gumbel"),
            "Use gev or gumbel",
        ),
        "method": (spec.method == "lmoments", 'Use "mle"'),
        "model.zeros": (spec.model.zeros, "Leave it out"),
        "model.extremal_index": (spec.model.extremal_index, "Give the sample a `separation`"),
    }
    for field, (wrong, remedy) in faults.items():
        if wrong:
            detail = f"This does not suit the r largest values. {remedy}, or take blocks."
            raise StormtailError("invalid_request", detail).within(field)


def _check_extremal_index(spec: FitSpec) -> None:
    sample = spec.sample
    if spec.model.extremal_index is None:
        return
    if isinstance(sample, Peaks) and (sample.separation, sample.min_duration) != (None, None):
        raise needless_extremal_index("Peaks that are parted into storms are independent already")
    if isinstance(sample, Blocks) and sample.block == "year" and not sample.size:
        raise needless_extremal_index("Yearly blocks allow for clustering already")


def needless_extremal_index(reason: str) -> StormtailError:
    return StormtailError("invalid_request", f"{reason}. Leave it out.").within(
        "model.extremal_index"
    )
