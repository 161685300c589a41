"""Store one of every kind of result, and keep the database with the replies that it gives."""

import json
import lzma
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from service.api import examples
from stormtail.analyses import ANALYSES
from stormtail.data import simulated
from tests.harness import Deployment
from tests.support import TREND, example_of, upload

RAIN, INDEXED = examples.RAIN, simulated.rain_with_index()
STORMS = {
    "times": [
        f"{month}-15" for month, x in zip(RAIN["times"], RAIN["values"], strict=True) if x > 25
    ],
    "values": [round(x) for x in RAIN["values"] if x > 25],
    "units": "mm",
}
SEASONAL = {"distribution": "point_process", "location": "~ harmonics(1)"}
CURVED = {
    "distribution": "gamma",
    "location": "~ cs(nao) + factor(year > 1990)",
    "scale": "~ ns(year, 2)",
}
FITS = [
    *(example["value"] for example in examples.FITS.values()),
    TREND | {"interval": {"method": "profile"}, "method": "gmle"},
    {"series": INDEXED, "model": CURVED},
    {"series": simulated.flood_peaks() | {"censor_below": 150}, "model": {"distribution": "gev"}},
    {
        "series": RAIN,
        "sample": {"r": 2, "separation": 2, "window": {"duration": 2, "statistic": "sum"}},
        "model": {"distribution": "gumbel"},
        "method": "bayes",
        "sampler": {"effective_draws": 100},
    },
    {
        "series": INDEXED,
        "model": {
            "distribution": "gev",
            "location": "~ poly(lag(nao, 1), 2)",
            "shape": {"fixed": 0.1},
        },
    },
    {
        "series": RAIN,
        "sample": {"threshold": 25},
        "model": SEASONAL,
        "interval": {"method": "sandwich"},
    },
    {
        "series": RAIN,
        "model": {"distribution": "weibull", "tail": "lower"},
        "method": "lmoments",
        "interval": {"replicates": 30},
    },
    {"series": RAIN, "model": {"distribution": "mixture"}, "interval": {"replicates": 30}},
    {
        "series": RAIN,
        "sample": {"threshold": {"quantile": 0.8, "formula": "~ harmonics(1)"}},
        "model": {"distribution": "gpd", "rate": "~ year", "extremal_index": "auto"},
        "interval": {"replicates": 30},
    },
    {
        "series": STORMS | {"observed": [[2006, 2025]], "convert_to": "cm"},
        "sample": {"threshold": 2, "resolution": 0.1},
        "model": {"distribution": "exponential"},
    },
    {
        "series": INDEXED | {"values": [x * (x > 38) for x in INDEXED["values"]]},
        "model": {"distribution": "weibull", "location": "~ nao", "zeros": True, "tail": "lower"},
        "at": [{"nao": "observed"}],
    },
]
PREDICTION = {"return_periods": [25], "probabilities": [0.9], "values": [50.0]}


def store_everything(service):
    """Pairs of a path and, for a POST, its body."""
    text = "station,lon,lat,time,level\n" + "".join(
        f"{name},{k},50,{2000 + n}-01-02T03:00+01:00,{n * n % (11 + k)}\n"
        for k, name in enumerate("ab")
        for n in range(7 * k, 90)
    )
    dataset = upload(service, text + "c,2,50,2000-01-01T00:00+01:00,1\n", name="gauges.csv")["id"]
    yield from ((f"/v1/datasets/{dataset}{part}", None) for part in ("", "/rows.csv"))
    series = {"dataset": dataset, "value": "level", "by": ["station"]}
    batch = service.finish("/v1/batches", {"series": series, "model": {"distribution": "gumbel"}})[
        "id"
    ]
    yield from (
        (f"/v1/batches/{batch}{part}", None) for part in ("", "/fits", "/results.csv", "/request")
    )
    failed = service.finish(
        "/v1/fits", {"series": {"values": [1] * 9}, "model": {"distribution": "gev"}}, "failed"
    )
    yield f"/v1/fits/{failed['id']}", None
    fits = [f"{batch}-0000001", *(service.finish("/v1/fits", request)["id"] for request in FITS)]
    for kind in ANALYSES:
        job = service.finish(f"/v1/analyses/{kind}", example_of(service, kind))
        fits += [f"{job['id']}-0000000"] * (
            kind in ("comparison", "selection", "pooling", "idf", "surface", "bulletin17c")
        )
        fits += [job["result"]["fit"]] if kind == "surface" else []
        yield f"/v1/analyses/{job['id']}", None
        yield (
            service.client.get(f"/v1/analyses/{job['id']}/tables").json()["items"][-1]["href"],
            None,
        )
        if kind == "tide":
            yield f"/v1/datasets/{job['result']['dataset']}/rows.csv", None
    yield from ((f"/v1/atlases/rain{part}", None) for part in ("", "/stations/s1", "/results.csv"))
    yield "/v1/atlases/rain/predictions", PREDICTION
    for path in (f"/v1/fits/{fit}" for fit in fits):
        yield from (
            (path, None),
            (f"{path}/sample", None),
            (f"{path}/diagnostics", None),
            (f"{path}/predictions", PREDICTION),
        )


def ask(service, path, body):
    reply = service.client.request("POST" if body else "GET", path, json=body)
    assert reply.status_code == 200, (path, reply.text)
    return reply.text if path.endswith(".csv") else reply.json()


def main(number):
    with tempfile.TemporaryDirectory() as directory, Deployment(directory) as service:
        replies = [
            (path, body, ask(service, path, body)) for path, body in store_everything(service)
        ]
        with closing(sqlite3.connect(Path(directory, "stormtail.db"))) as connection:
            dump = "\n".join(connection.iterdump())
    for ending, text in (("sql", dump), ("json", json.dumps(replies))):
        with lzma.open(
            Path(__file__).with_name(f"format-{number}.{ending}.xz"), "xt", encoding="utf-8"
        ) as file:
            file.write(text)


if __name__ == "__main__":
    main(int(sys.argv[1]))
