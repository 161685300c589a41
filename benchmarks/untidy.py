"""On untidy records: how often intervals hold the truth, and how often warnings are right."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import stormtail
from benchmarks.measure import Row
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.times import Times
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.schema.fit import FitSpec
from stormtail.schema.results import FitResult
from tests.stormtail import untidy

INTERVALS, RECORDS = 1_000, 500
Simulator = Callable[[np.random.Generator], dict[str, Any]]
COVERED = (
    (untidy.rounded_peaks, untidy.daily_level(50)),
    (untidy.event_list, untidy.storm_level(50)),
    (untidy.rising_counts_with_rate, untidy.storm_level(50)),
)
_DAYS = Times(untidy.DAYS.astype("datetime64[s]").astype(np.int64), "day", "standard")


def _results(simulate: Simulator, count: int, method: str) -> Iterator[FitResult]:
    """Of those that could be fitted."""
    request: dict[str, Any] = {"return_periods": [50], "interval": {"method": method}}
    for seed in range(count):
        record = simulate(np.random.default_rng([seed, *simulate.__name__.encode()]))
        try:
            yield _fit(record, request)
        except stormtail.StormtailError:
            continue


def _fit(record: dict[str, Any], request: dict[str, Any]) -> FitResult:
    if record["times"] is not untidy.DAYS:
        return stormtail.fit(**record, **request).result
    # Reading the same 14,610 dates again would take most of the time.
    model = {name: x for name, x in record.items() if name not in ("values", "times", "sample")}
    spec = request | {"model": {"distribution": "gev"} | model, "sample": record.get("sample")}
    series = Series(record["values"], Rows(len(_DAYS), _DAYS))
    return fit_one(series, make_plan(FitSpec.model_validate(spec))).result


def coverage(simulate: Simulator, truth: float, method: str) -> float:
    levels = (result.return_levels[0] for result in _results(simulate, INTERVALS, method))
    return 100 * float(
        np.mean([(r.lower or -np.inf) <= truth <= (r.upper or np.inf) for r in levels])
    )


def warned(simulate: Simulator, codes: set[str]) -> float:
    results = _results(simulate, RECORDS, "profile" if simulate in untidy.SOUND else "delta")
    return 100 * float(np.mean([any(w.code in codes for w in r.warnings) for r in results]))


def _name(simulate: Simulator) -> str:
    return simulate.__name__.replace("_", " ")


def run() -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        methods = ("profile", "bootstrap", "delta")
        covered = [
            (s, m, pool.submit(coverage, s, truth, m)) for s, truth in COVERED for m in methods
        ]
        succeeded = [(s, pool.submit(warned, s, untidy.WARNINGS)) for s in untidy.SOUND]
        planted = [(s, code, pool.submit(warned, s, {code})) for s, code in untidy.PLANTED]
        for simulate, method, future in covered:
            share, work = future.result(), f"Coverage of the {method} interval: {_name(simulate)}"
            target = "" if method == "delta" else "92–98%"
            yield Row(work, f"{share:.1f}%", target=target, met=not target or 92 <= share <= 98)
        for simulate, future in succeeded:
            share, work = future.result(), f"False alarms: {_name(simulate)}"
            yield Row(work, f"{share:.1f}%", target="at most 5%", met=share <= 5)
        for simulate, code, future in planted:
            share, work = future.result(), f"`{code}`: {_name(simulate)}"
            yield Row(work, f"{share:.1f}%", target="at least 90%", met=share >= 90)
