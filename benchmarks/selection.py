"""Stepwise selection, from submission to stored: one series with splines, and many without."""

from collections.abc import Iterator

import numpy as np

from benchmarks import peers, records
from benchmarks.batch import upload_country
from benchmarks.measure import Row, duration, median_time, serving, timed

INDICES = ("nao", "ea", "wemo", "soi")
SIX = ("lognormal", "gamma", "weibull", "gumbel", "logistic", "generalized_gamma")


def run() -> Iterator[Row]:
    rng, years = np.random.default_rng(4), records.YEARS
    indices = rng.normal(size=(4, len(years))).round(2)
    covariates = dict(zip(INDICES, indices.tolist(), strict=True))
    with serving(concurrency=2) as service:
        times = []
        for _ in range(7):
            rain = 40 * np.exp(
                0.12 * indices[0] + 0.1 * np.sin(2 * indices[1]) + rng.normal(0, 0.25, len(years))
            )
            series = {
                "times": years.tolist(),
                "values": rain.round(1).tolist(),
                "covariates": covariates,
            }
            request = {"series": series, "terms": INDICES, "splines": True, "distributions": SIX}
            times.append(
                median_time(lambda body=request: service.finish("/v1/analyses/selection", body), 3)
            )
        seconds = float(np.median(times))
        each = float(np.median([peers.evd_trend() for _ in range(3)]))
        fits = seconds / each
        work = "Selection over six families, four indices and their splines, 69 years"
        peer = f"evd, {duration(each)} a fit"
        yield Row(work, duration(seconds), peer, f"{fits:.0f} evd fits", "at most 70", fits <= 70)

        table = "\n".join(
            [
                "year," + ",".join(INDICES),
                *(",".join(map(str, [y, *x])) for y, x in zip(years, indices.T, strict=True)),
            ]
        )
        joined = [{"dataset": service.client.post("/v1/datasets", content=table).json()["id"]}]
        request = {"series": upload_country(service, 2_000) | {"join": joined}, "terms": INDICES}
        seconds = timed(lambda: service.finish("/v1/analyses/selection", request))
        yield Row(
            "The same with linear terms on 2,000 ragged cells, two worker processes",
            duration(seconds),
        )
