"""How often the 95% intervals hold the true 100-year level, and true models are rejected.

Every figure is from 2,000 seeded series. A null side counts as unbounded.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.measure import Row
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.times import Times
from stormtail.diagnostics import goodness
from stormtail.diagnostics.observed import log_probabilities
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import fit_many
from stormtail.fitting.plan import make_plan
from stormtail.schema.fit import FitSpec

SERIES, REPLICATES = 2_000, 499
METHODS: dict[str, dict[str, Any]] = {
    "delta": {"method": "delta"},
    "sandwich": {"method": "sandwich"},
    "profile": {"method": "profile"},
    "percentile": {"type": "percentile"},
    "reflected": {"type": "reflected"},
    "cases": {"resample": "cases"},
}
Setting = tuple[bool, int, float]


def _fits(setting: Setting, part: int, interval: dict[str, Any], count: int) -> list[Fitted]:
    """The location is 0 in the last year, and a trend raises it by one scale over the record."""
    trend, size, shape = setting
    rng = np.random.default_rng([part, size, round(10 + 10 * shape), trend])
    values = stats.genextreme.rvs(
        -shape, trend * np.linspace(-1, 0, size), 1, (count, size), random_state=rng
    )
    model = {"distribution": "gev", "location": "~ year" if trend else "~ 1"}
    spec = FitSpec.model_validate({"model": model, "return_periods": [100], "interval": interval})
    rows = Rows(size, Times.of_years(np.arange(2020 - size, 2020)))
    return [
        f
        for f in fit_many([Series(y, rows) for y in values], make_plan(spec))
        if isinstance(f, Fitted)
    ]


def coverage(setting: Setting) -> dict[str, float]:
    truth, found = stats.genextreme.ppf(0.99, -setting[2]), {}
    for name, interval in METHODS.items():
        held = []
        for part in range(SERIES // 20):
            drawn = {} if "method" in interval else {"replicates": REPLICATES, "seed": part}
            for fitted in _fits(setting, part, interval | drawn, 20):
                (level,) = fitted.result.return_levels
                held.append((level.lower or -np.inf) <= truth <= (level.upper or np.inf))
        found[name] = 100 * float(np.mean(held))
    return found


def rejections(setting: Setting) -> dict[str, float]:
    found = []
    for seed, fitted in enumerate(_fits(setting, 1_000, {}, SERIES)):
        values = fitted.observed.values[None]
        statistics = goodness.distances(log_probabilities(fitted)[None])[0]
        null = goodness.simulated_distances(fitted, REPLICATES, seed).T
        p_values = dict(
            zip(("A²", "W²", "D"), map(goodness.p_value, statistics, null), strict=True)
        )
        if setting[2] == 0:
            p_values["shape = 0"] = goodness.shape_test(fitted.design, values)[2][0]
        if setting[2] == 0 and not setting[0]:
            drawn = goodness.truncated_null(setting[1], REPLICATES, seed)
            p_values["truncated"] = goodness.p_value(goodness.truncated_distance(values)[0], drawn)
        found.append(p_values)
    return {name: 100 * float(np.mean([p[name] <= 0.05 for p in found])) for name in found[0]}


def _range(work: str, figures: list[float], low: float, high: float) -> Row:
    met = low <= min(figures) and max(figures) <= high
    return Row(work, f"{min(figures):.1f}–{max(figures):.1f}%", target=f"{low}–{high}%", met=met)


def run() -> Iterator[Row]:
    settings = list(product((False, True), (30, 60, 100), (-0.2, 0.0, 0.2)))
    tested = [setting for setting in settings if setting[1] == 60]
    with ProcessPoolExecutor() as pool:
        covered, rejected = list(pool.map(coverage, settings)), list(pool.map(rejections, tested))
    for (trend, size, shape), found in zip([*settings, *tested], covered + rejected, strict=True):
        cells = " | ".join(f"{name} {figure:.1f}" for name, figure in found.items())
        print(f"| {'trend' if trend else 'none'} | {size} | {shape:g} | {cells} |", file=sys.stderr)
    long = [found["profile"] for s, found in zip(settings, covered, strict=True) if s[1] >= 60]
    yield _range("Coverage of the 95% profile interval, n ≥ 60", long, 93, 97)
    figures = [figure for found in rejected for figure in found.values()]
    yield _range("True models rejected at the 5% level, n = 60", figures, 3.5, 6.5)
