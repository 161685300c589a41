"""The optimiser alone, on a prepared design: start, Newton steps, and covariance as reported."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks import peers, records
from benchmarks.measure import Row, best_time, race
from stormtail.data.sample.draw import draw
from stormtail.data.series.inline import read_inline
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.estimators.search import search
from stormtail.fitting.optimiser.newton import maximise
from stormtail.models.design.design import build_design
from stormtail.models.design.model import parse_model
from stormtail.numerics.arrays import Floats
from stormtail.schema.model import ModelSpec
from stormtail.schema.series import InlineSeries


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
    calls = {"500 series to a call": [maxima], "one Python call a series": list(maxima[:, None])}
    for manner, parts in calls.items():
        yield race(
            f"Optimiser and covariance, 69-year GEV trend, {manner}",
            lambda parts=parts: best_time(lambda: [fit(y) for y in parts], 50) / len(maxima),
            "evd",
            peers.evd_trend,
            400,
        )

    request = records.daily_gusts()
    daily, values = prepared(**request), np.array([request["series"]["values"]])
    assert abs(daily(values)[0].value[0] + peers.mgcv_daily()[1]) < 0.01, (
        "both must reach one maximum"
    )
    work = "Optimiser, 18 coefficients on 24,106 days"
    yield race(
        work,
        lambda: best_time(lambda: daily(values), 50),
        "mgcv",
        lambda: peers.mgcv_daily()[0],
        80,
    )
