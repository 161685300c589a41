"""One fit, wherever it was made."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from stormtail.interface.plain import plain
from stormtail.interface.result import Shown, Source
from stormtail.interface.summary import Summary
from stormtail.reports.wording import METHODS, describe_check
from stormtail.schema.base import validate
from stormtail.schema.encoding import as_json
from stormtail.schema.errors import Notice
from stormtail.schema.fit import Definition, PredictionSpec
from stormtail.schema.results import Extremes, FitResult, Prediction
from stormtail.schema.wording import describe_at, describe_level, number, percent, rounded

if TYPE_CHECKING:
    import pandas as pd

Options = Mapping[str, Any]
"""An object, written as in the HTTP API."""
_FIGURES = ("standard_error", "lower", "upper")
_MOST_SHOWN = 24


class FitSource(Source, Protocol):
    @property
    def result(self) -> FitResult: ...

    def sample(self) -> Extremes: ...

    def predict(self, spec: PredictionSpec) -> Prediction: ...


class Fit(Shown):
    """What `fit` returns. It prints as a summary."""

    _source: FitSource

    def __init__(self, source: FitSource, name: str | None = None) -> None:
        self._source, self.name = source, name

    @property
    def result(self) -> FitResult:
        """The fields of a fit's `result` in the HTTP API, as attributes."""
        return self._source.result

    @property
    def warnings(self) -> list[Notice]:
        return self.result.warnings

    @property
    def return_levels(self) -> "pd.DataFrame":
        """Indexed by period, with a column for each covariate of `at` after the figures."""
        import pandas as pd

        levels = self.result.return_levels
        names = ["level", *_FIGURES, *["predictive_level"] * bool(self.result.posterior)]
        index = pd.Index([row.period for row in levels], name="period")
        frame = pd.DataFrame(
            [[getattr(row, name) for name in names] for row in levels], index, names, float
        )
        for name in dict.fromkeys(name for row in levels for name in row.at):
            frame[f"at_{name}" if name in names else name] = [row.at.get(name) for row in levels]
        frame.attrs["units"] = self.result.units
        return frame

    def _terms(self) -> "pd.MultiIndex":
        import pandas as pd

        terms = [(row.parameter, row.term) for row in self.result.coefficients]
        return pd.MultiIndex.from_tuples(terms, names=["parameter", "term"])

    @property
    def coefficients(self) -> "pd.DataFrame":
        """Indexed by parameter and term, on the scale of each parameter's link."""
        import pandas as pd

        names = ["estimate", *_FIGURES, *["r_hat", "effective_draws"] * bool(self.result.posterior)]
        rows = [[getattr(row, name) for name in names] for row in self.result.coefficients]
        return pd.DataFrame(rows, self._terms(), names, float)

    @property
    def covariance(self) -> "pd.DataFrame":
        """Of the coefficients."""
        import pandas as pd

        return pd.DataFrame(self.result.covariance, self._terms(), self._terms(), float)

    def sample(self) -> Extremes:
        """The extremes that the model was fitted to."""
        return self._source.sample()

    def predict(
        self,
        *,
        at: Sequence[Options] | None = None,
        return_periods: Iterable[float] = (),
        probabilities: Iterable[float] = (),
        values: Iterable[float] = (),
        return_period_definition: Definition | None = None,
        level: float | None = None,
    ) -> Prediction:
        """Return levels, quantiles and exceedance probabilities, with no refit."""
        request = {
            "at": at,
            "return_periods": return_periods,
            "probabilities": probabilities,
            "values": values,
            "return_period_definition": return_period_definition,
            "level": level,
        }
        return self._source.predict(validate(PredictionSpec, plain(request)))

    def _summary(self) -> Summary:
        result = as_json(self.result)
        share, years = percent(result["interval"]["level"]), result["sample"]["years_observed"]
        bounds = ["Standard error", f"Lower {share}", f"Upper {share}"]

        def row(label: str, item: dict[str, Any], name: str) -> list[str]:
            return [
                label,
                *(rounded(item[key], item["standard_error"]) for key in (name, *_FIGURES)),
            ]

        levels = [
            row(
                ", ".join(filter(None, [f"{own['period']:g} years", describe_at(own["at"])])),
                own,
                "level",
            )
            for own in result["return_levels"][:_MOST_SHOWN]
        ]
        terms = [
            row(f"{own['parameter']} {own['term']}", own, "estimate")
            for own in result["coefficients"][:_MOST_SHOWN]
        ]
        constants = [
            f"{name} {number(x, 4)}" for name, x in result["parameters"].items() if x is not None
        ]
        sentences = [
            f"{f'{self.name}: ' if self.name else ''}{result['distribution']} by "
            f"{METHODS[result['method']]}, on "
            f"{result['n']:,} values from {number(years)} years"
            + f" ({', '.join(constants)})."
            * bool(constants),
            describe_level(result["return_levels"], result["units"], result["interval"]["level"]),
            describe_check(result),
            *filter(None, [result["interval"]["advice"]]),
        ]
        tables = [
            [["Period", "Level", *bounds], *levels],
            [["Coefficient (link scale)", "Estimate", *bounds], *terms],
        ]
        return Summary(sentences, tables, self.warnings)
