"""Regions, surfaces and posteriors, on ragged records of the size of the Swiss rain gauges."""

from collections.abc import Iterator
from functools import partial

import stormtail
from benchmarks import peers, records
from benchmarks.batch import watching_memory
from benchmarks.measure import Row, duration, in_turns, median_time, race, serving
from stormtail.data.series.series import Rows, Series
from stormtail.data.simulated.pooled import index_flood_network
from stormtail.fitting.intervals.posterior import draw_posterior
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.fitting.solve import solve
from stormtail.models.design.threshold import draw_sample
from stormtail.schema.fit import FitSpec, Sampler

_REGTST_AND_REGSIMQ = 1_150
"""What lmomRFA takes for such a region, in `evd::fgev` fits of 69 values."""


def _network(count: int) -> dict:
    return index_flood_network(count, 62)[0] | {"return_periods": [10, 100]}


def _posterior() -> Iterator[Row]:
    values = records.annual_maxima(1)[0]
    plan = make_plan(FitSpec(model={"distribution": "gev"}, method="bayes"))
    sample = draw_sample(Series(values, Rows(len(values))), None)
    design = fit_one(sample, plan).design

    def draws() -> None:
        estimator, found, _ = solve(plan, design, [sample], values[None])
        draw_posterior(estimator, found, len(values), Sampler())

    def whole() -> None:
        stormtail.fit(values, method="bayes")

    for work, run, most in (
        ("2,000 effective draws for a 69-year GEV, with the mode and the diagnostics", draws, 8),
        ("The whole fit, with four levels and their predictive levels", whole, 0),
    ):
        own, each = in_turns(partial(median_time, run, 5), peers.evd_trend)
        target, met = f"at most {most}" if most else "", own / each <= most or not most
        yield Row(
            work,
            duration(own),
            f"evd, {duration(each)} a fit",
            f"{own / each:.1f} evd fits",
            target,
            met,
        )


def run() -> Iterator[Row]:
    yield from _posterior()
    small, large = _network(79), _network(790)
    with serving(concurrency=2) as service, watching_memory(service) as peaks:
        others = {
            "pooling": ("1,150 evd fits", lambda: _REGTST_AND_REGSIMQ * peers.evd_trend()),
            "surface": ("mgcv", partial(peers.mgcv_surface, small)),
        }
        for kind, (peer, theirs) in others.items():
            few, many = (
                partial(median_time, partial(service.finish, f"/v1/analyses/{kind}", body), 3)
                for body in (small | _points(kind), large | _points(kind))
            )
            yield race(f"`{kind}` of 79 gauges, over HTTP", few, peer, theirs, 10)
            ratio = (seconds := many()) / few()
            yield Row(
                "Ten times as many",
                duration(seconds),
                "",
                f"{ratio:.1f}× the time",
                "at most 15×",
                ratio <= 15,
            )
    peak = max(peaks)
    yield Row(
        "Peak memory of any process there",
        f"{peak:,.0f} MB",
        target="under 1,000 MB",
        met=peak < 1000,
    )


def _points(kind: str) -> dict:
    """mgcv is timed without a grid of predictions, and so are we."""
    return {"points": [{"name": "farm", "x": 50, "y": 50}]} if kind == "surface" else {}
