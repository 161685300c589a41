"""The optimiser alone, on a prepared design: start, Newton steps, and covariance as reported."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import peers, records
from benchmarks.measure import Row, best_time, speed
from stormtail.arrays import Floats
from stormtail.design.design import build_design
from stormtail.design.model import parse_model
from stormtail.estimation.likelihood import Likelihood
from stormtail.estimation.search import search
from stormtail.optimiser.newton import maximise
from stormtail.sample.draw import draw
from stormtail.series.inline import read_inline
from stormtail.spec.model import ModelSpec
from stormtail.spec.series import InlineSeries


def prepared(series: dict[str, Any], model: dict[str, Any]) -> Callable[[Floats], Any]:
    sample = draw(read_inline(InlineSeries(**series), ()), None)
    design = build_design(parse_model(ModelSpec(**model)), sample)
    likelihood, transform = Likelihood(design), design.layout.transform

    def fit(values: Floats) -> Any:
        found = (
            search(likelihood, values)[0]
            if values.size > 1000
            else maximise(likelihood.problem, values, likelihood.weights)
        )
        return found, found.coefficients @ transform.T, transform @ found.covariance @ transform.T

    return fit


def run() -> Iterator[Row]:
    maxima = records.annual_maxima(500)
    fit = prepared({"times": records.YEARS.tolist(), "values": maxima[0].tolist()}, records.TREND)
    assert fit(maxima)[0].converged.all()
    singles = list(maxima[:, None])
    seconds = best_time(lambda: [fit(y) for y in singles], 100) / len(maxima)
    work = "Optimiser and covariance, 69-year GEV trend, one call a series"
    yield speed(work, seconds, "evd", peers.evd_trend(), 400)
    seconds = best_time(lambda: fit(maxima), 200) / len(maxima)
    yield speed(
        "The same, 500 series to a call, as in a batch", seconds, "evd", peers.evd_trend(), 400
    )

    request = records.daily_gusts()
    fit, values = prepared(**request), np.array([request["series"]["values"]])
    theirs, log_likelihood = peers.mgcv_daily()
    assert abs(fit(values)[0].value[0] + log_likelihood) < 0.01, (
        "the two must reach the same maximum"
    )
    seconds = best_time(lambda: fit(values), 100)
    yield speed("Optimiser, 18 coefficients on 24,106 days", seconds, "mgcv", theirs, 80)
