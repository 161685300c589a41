"""A model's rows under all scenarios, laid end to end."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.analyses.climate.design_life import Lifetime
from stormtail.data.sample.sample import complete_rows
from stormtail.data.series.series import Rows
from stormtail.data.series.water_years import years_with_lead
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Ints, Mask
from stormtail.prediction import conditions
from stormtail.prediction.spans import Spans, single_rows, whole_years
from stormtail.schema.errors import Notice, StormtailError, count, quote
from stormtail.schema.results import At


@dataclass(frozen=True, eq=False)
class ScenarioRows:
    layout: Layout
    names: list[str]
    scenario: Ints
    times: list[int | str]
    years: Ints
    rows: list[At]
    notices: list[Notice]
    lacking: dict[tuple[int, int], str]
    """By scenario and year, a covariate for want of which a row was left out."""

    @cached_property
    def whole_years(self) -> Spans:
        return whole_years(self.layout, self.rows)

    @cached_property
    def single_rows(self) -> Spans:
        return single_rows(self.layout, self.rows)

    @cached_property
    def extrapolated(self) -> Mask:
        return np.array([bool(conditions.outside_range(self.layout, [row])) for row in self.rows])

    @cached_property
    def grid(self) -> tuple[list[int | str], Ints]:
        """The distinct times, and the row of each in each scenario, or −1."""
        labels: dict[str, int | str] = {}
        for time in self.times:
            if labels.setdefault(key := self._key(time), time) != time:
                labels[key] = int(key) if key.isdigit() else key
        rows = np.full((len(labels), len(self.names)), -1)
        places = [self._places[self._key(time)] for time in self.times]
        rows[places, self.scenario] = np.arange(len(self.times))
        return [labels[key] for key in self._places], rows

    def place(self, time: int | str) -> int | None:
        """In the grid."""
        return self._places.get(self._key(time))

    def _key(self, time: int | str) -> str:
        return f"{time:04}"[: self._width]

    @cached_property
    def _places(self) -> dict[str, int]:
        return {key: k for k, key in enumerate(sorted(set(map(self._key, self.times))))}

    @cached_property
    def _width(self) -> int | None:
        """Climate models date a year or a month on different days. So times are compared by the
        shortest part that keeps each scenario's own rows apart."""
        for width in (7,) if self.layout.cycle.seasonal else (4, 7):
            keys = (f"{time:04}"[:width] for time in self.times)
            if len(set(zip(self.scenario.tolist(), keys, strict=True))) == len(self.times):
                return width
        return None

    def life(self, scenario: int, first: int, last: int) -> Lifetime:
        own = np.flatnonzero((self.scenario == scenario) & (self.years >= first))
        years = self.years[own] - first
        unbroken = np.cumsum(np.diff(years, prepend=-1) > 1) == 0
        if (covered := years[unbroken].max(initial=-1) + first) < last:
            detail = f"The scenario {self.names[scenario]!r} lacks {covered + 1}. Give every year."
            if name := self.lacking.get((scenario, int(covered) + 1)):
                detail = (
                    f"The scenario {self.names[scenario]!r} has no {quote(name)} for {covered + 1}. "
                    "Give every covariate for every year, and for a lag the years before too."
                )
            raise StormtailError("invalid_request", detail).within("design_life")
        spans = self.whole_years[own[0] : own[0] + int(unbroken.sum())]
        return Lifetime(self.layout, spans, years[unbroken], last - first + 1)


def scenario_rows(layout: Layout, scenarios: Mapping[str, Rows]) -> ScenarioRows:
    variables, dropped = layout.model.variables, 0
    scenario, times, years, at = [], [], [], []
    lacking: dict[tuple[int, int], str] = {}
    for k, whole in enumerate(scenarios.values()):
        rows = whole.keep(complete_rows(whole, variables))
        assert rows.times is not None
        dropped += whole.size - rows.size
        for name in variables:
            lost = whole.variable("year")[~complete_rows(whole, (name,))]
            lacking |= {(k, int(year)): name for year in lost}
        labels: list[int | str] = [*rows.times.labels()]
        data = {
            name: rows.variable(name).tolist() for name in variables if not rows.is_calendar(name)
        }
        at += [{"time": time} | {n: x[i] for n, x in data.items()} for i, time in enumerate(labels)]
        scenario += [k] * rows.size
        times += labels
        lead = 0 if rows.times.precision == "year" else layout.cycle.lead
        years += years_with_lead(rows.times.months, lead).tolist()
    if not at:
        raise StormtailError(
            "too_few_values", "No row of the scenarios has all the model's covariates."
        )
    message = f"Left out {count(dropped, 'row')} of the scenarios for lack of a covariate."
    resolved = conditions.complete_all(at, layout.cadence.calendar, variables, layout.cycle)
    notices = [Notice("rows_dropped", message)] * bool(dropped) + conditions.extrapolation(
        layout, resolved
    )
    return ScenarioRows(
        layout,
        list(scenarios),
        np.array(scenario),
        times,
        np.array(years),
        resolved,
        notices,
        lacking,
    )
