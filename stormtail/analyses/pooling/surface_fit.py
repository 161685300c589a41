"""A surface is an ordinary fit to the maxima of all stations, with intervals from whole years."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stormtail.analyses.core.annual import AnnualRecord, joined
from stormtail.analyses.pooling.surface_schema import Validation
from stormtail.data.places import Outline, Places
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.intervals import resamples
from stormtail.fitting.pipeline import fit_member
from stormtail.fitting.plan import Plan, make_plan
from stormtail.fitting.pooled import Pooled, constant_intervals, pooled_fits, without_record
from stormtail.models.design import matrix
from stormtail.models.design.design import learn_states, memory_of
from stormtail.models.design.record import data_of
from stormtail.numerics.arrays import Column, Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.levels import solve_levels
from stormtail.prediction.spans import Spans, whole_years
from stormtail.prediction.steady import SteadyYears
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.limits import require_within
from stormtail.schema.model import Linked
from stormtail.schema.results import At, Interval


def _column(name: str, places: Sequence[At]) -> Column:
    values = [place[name] for place in places]
    if len(kinds := {isinstance(value, str) for value in values}) > 1:
        detail = f"{quote(name)} is a number at some stations and text at others. Make it one or the other."
        raise StormtailError("invalid_request", detail).within("stations")
    return np.array(values, dtype=object if True in kinds else float)


@dataclass(frozen=True, eq=False)
class Surface:
    plan: Plan
    member: GroupMember
    fitted: Fitted
    records: Sequence[AnnualRecord]
    stations: Sequence[At]
    owners: Ints
    """The station of each row."""

    @staticmethod
    def fit(
        plan: Plan, records: Sequence[AnnualRecord], stations: Sequence[At], folds: int
    ) -> "Surface":
        model = plan.model
        sample, owners = joined(
            records, {n: _column(n, stations) for n in model.variables if n != "year"}
        )
        sample = replace(sample, outline=Outline.around(Places.of(stations)))
        rows, remedy = (
            sample.rows,
            "Use a smaller `k`, fewer stations, or fewer folds and replicates.",
        )
        states = learn_states(model, data_of(rows, model.variables), rows.size, memory_of(rows))
        width = sum(matrix.width(formula, states[p]) for p, formula in model.formulas.items())
        refits = folds + (plan.interval.replicates or 0)
        require_within("surface_cells", rows.size * width, "Maxima × coefficients", remedy)
        require_within(
            "surface_terms",
            rows.size * width**2 * refits,
            "Maxima × coefficients² × refits",
            remedy,
        )
        member = fit_member(sample, plan)
        return Surface(plan, member, member.finish(), records, stations, owners)

    def rows(self, places: Sequence[At]) -> list[At]:
        """What the levels are for: each place, in the last year."""
        layout = self.fitted.design.layout
        last = {name: layout.last_row[name] for name in layout.dated}
        return [
            {name: own[name] for name in layout.model.variables if name not in last} | last
            for own in places
        ]

    def years(self, places: Sequence[At]) -> Spans:
        layout = self.fitted.design.layout
        return whole_years(layout, conditions.resolve(layout, self.rows(places)))

    def station_fits(self, interval: Interval) -> tuple[list[GroupMember], Plan]:
        """Under a trend they describe the last year, and so not their records."""
        own, spec = self.fitted.predictor, self.plan.model.spec
        constant = {str(p): Linked(link=link) for p, link in self.plan.model.links.items()}
        plan = make_plan(
            self.plan.spec.model_copy(update={"model": spec.model_copy(update=constant)})
        )
        steady = SteadyYears.of_spans(own.layout, self.years(self.stations))
        assert steady is not None
        onto = steady.projections[0]
        shifts = None if own.replicates is None else own.replicates.shifts @ onto.swapaxes(1, 2)
        coefficients, covariances = (
            onto @ own.coefficients,
            onto @ own.covariance @ onto.swapaxes(1, 2),
        )
        intervals = constant_intervals(plan, coefficients, interval, covariances, shifts)
        samples = [
            replace(without_record(r.units, r.summary), notices=r.notices)
            if own.layout.dated
            else r.sample()
            for r in self.records
        ]
        return pooled_fits(Pooled(plan, "surface", samples, coefficients, intervals)), plan

    def validate(self, folds: int) -> tuple[Floats, list[Validation]]:
        """The levels (station, period) of each station from the fit without its fold, and their scores.

        Each value is judged by the level of its own year.
        """
        fitted, rates, values = self.fitted, self.plan.rates, self.fitted.observed.values
        estimator, layout, years = fitted.estimator, fitted.design.layout, self.years(self.stations)
        ones = np.ones((len(values), 1))
        of_rows, done = Spans(fitted.design.columns[:, None], ones, 0 * ones), 0
        levels, misses = (
            np.empty((len(self.stations), len(rates))),
            np.empty((len(values), len(rates))),
        )
        for count in resamples.parts(folds, len(values)):
            held = np.equal.outer(done + np.arange(count), self.owners % folds)
            again = estimator.replicate(
                values[None], 1.0 - held, fitted.predictor.coefficients, fitted.penalty
            )
            for fold, (rows, own) in enumerate(
                zip(map(np.flatnonzero, held), again, strict=True), done
            ):
                levels[fold::folds] = solve_levels(layout, years[fold::folds], own[None], rates)[0]
                misses[rows] = (
                    values[rows, None] - solve_levels(layout, of_rows[rows], own[None], rates)[0]
                )
            done += count
        misses = layout.model.tail.sign * misses[~np.isnan(misses.sum(axis=1))]
        scores = (misses * (np.exp(-rates) - (misses < 0))).sum(axis=0) / len(misses)
        shares = (misses > 0).sum(axis=0) / len(misses)
        return levels, [
            Validation(period=period, share_above=share, quantile_score=score)
            for period, share, score in zip(
                self.plan.spec.return_periods, shares.tolist(), scores.tolist(), strict=True
            )
        ]
