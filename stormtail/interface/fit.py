"""The same fit as the service's, in the calling process."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from stormtail.data.series.inline import available_inline, read_inline
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.schema.base import validate
from stormtail.schema.fit import Definition, FitSpec, Method, PredictionSpec
from stormtail.schema.results import Extremes, FitResult, Prediction
from stormtail.schema.series import InlineSeries, RecordKind

Options = Mapping[str, Any]
"""An object, written as in the HTTP API."""


class Fit:
    """What `fit` returns."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        result = self.result
        return f"<Fit {result.distribution} by {result.method}, n={result.n}>"

    @property
    def result(self) -> FitResult:
        """The fields of a fit's `result` in the HTTP API, as attributes."""
        return self._fitted.result

    def sample(self) -> Extremes:
        """The extremes that the model was fitted to."""
        return self._fitted.extremes()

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
        return self._fitted.predict(validate(PredictionSpec, _plain(request)))


def fit(  # noqa: PLR0913 (the fields of the HTTP request, by keyword)
    values: Iterable[float | None],
    distribution: str = "gev",
    *,
    times: Iterable[Any] | None = None,
    covariates: Mapping[str, Iterable[Any]] | None = None,
    per_year: float | None = None,
    record: RecordKind | None = None,
    observed: Sequence[Sequence[Any]] | None = None,
    years_observed: float | None = None,
    units: str | None = None,
    convert_to: str | None = None,
    location: str | Options | None = None,
    scale: str | Options | None = None,
    shape: str | Options | None = None,
    rate: str | None = None,
    extremal_index: float | Literal["auto"] | None = None,
    zeros: bool = False,
    components: Sequence[Options] | None = None,
    tail: Literal["upper", "lower"] = "upper",
    sample: Options | None = None,
    method: Method = "mle",
    prior: Options | None = None,
    priors: Sequence[Options] | None = None,
    sampler: Options | None = None,
    return_periods: Iterable[float] = (2, 10, 50, 100),
    at: Sequence[Options] | None = None,
    interval: Options | None = None,
    return_period_definition: Definition | None = None,
) -> Fit:
    """Fit a distribution to one series, or raise `StormtailError`.

    Arguments mean what the fields of `POST /v1/fits` do. Lists, NumPy arrays and pandas columns
    all serve; NaN and None are missing, and times may also be dates or `datetime64`.
    """
    series = {
        "values": values,
        "times": times,
        "covariates": {} if covariates is None else dict(covariates),
        "per_year": per_year,
        "record": record,
        "observed": observed,
        "years_observed": years_observed,
        "units": units,
        "convert_to": convert_to,
    }
    inline = validate(InlineSeries, _plain(series))
    occurrence = {"rate": rate, "extremal_index": extremal_index, "zeros": zeros}
    parameters = {"location": location, "scale": scale, "shape": shape, "components": components}
    request = {
        "model": {"distribution": distribution, "tail": tail, **parameters, **occurrence},
        "sample": sample,
        "method": method,
        "prior": prior,
        "priors": priors,
        "sampler": sampler,
        "return_periods": return_periods,
        "at": at,
        "interval": interval or {},
        "return_period_definition": return_period_definition,
    }
    plan = make_plan(validate(FitSpec, _plain(request)))
    plan.check_available(available_inline(inline))
    return Fit(fit_one(read_inline(inline, plan.model.variables), plan))


def _plain(value: Any) -> Any:
    """The value as JSON would hold it. pandas is known by its manners, and never imported."""
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | type(np.ma.masked)):
        return [_plain(item) for item in value]
    return _plain_item(value)


def _plain_item(item: Any) -> Any:
    if isinstance(item, float | np.floating):
        return None if math.isnan(item) else float(item)
    if item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(item, np.datetime64) or type(item).__name__ == "Period":
        return None if str(item) == "NaT" else str(item)
    if hasattr(item, "isoformat"):
        return item.isoformat()
    return item.item() if isinstance(item, np.generic) else item
