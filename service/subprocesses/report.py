"""A fit as one printable page, with all that a reviewer needs to repeat it."""

import base64
import hashlib
import json
from contextlib import suppress
from typing import Any

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from service.cli.display import describe_check, figures
from service.store import datasets, jobs
from service.store.database import Database
from service.subprocesses.plots import load_fit_with_series
from stormtail.plots.canvas import describe_at
from stormtail.plots.fit import FIT_PLOTS, plots_of
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.plots.render import render
from stormtail.schema.errors import StormtailError
from stormtail.schema.plot import PlotOptions

_PLOTS = ("return_levels", "series", "record_check", "summary", "worm", "parameters")
_MOST_ROWS, _MOST_BYTES = 1_000, 20_000
_TEMPLATES = Environment(
    loader=PackageLoader("stormtail.reports", "."), autoescape=True, undefined=StrictUndefined
)


def _pictures(fit: FitWithSeries) -> dict[str, str]:
    pictures = {}
    for name in (name for name in _PLOTS if name in plots_of(fit.fitted)):
        with suppress(StormtailError):
            pictures[name] = base64.b64encode(
                render(FIT_PLOTS[name], fit, PlotOptions(), "png")
            ).decode()
    return pictures


def write_report(database: Database, job: dict[str, Any]) -> str:
    fit, job_id = (
        load_fit_with_series(database, job["id"], with_series=True),
        job["id"].partition("-")[0],
    )
    with database.reading() as connection:
        body, whole, dataset = (
            jobs.body_of(connection, job_id),
            jobs.find(connection, None, job_id),
            None,
        )
        source = whole.request["series"]
        source = source if isinstance(source, dict) and "dataset" in source else None
        with suppress(StormtailError):
            dataset = datasets.find(connection, source["dataset"]) if source else None
    abridged = len(body) >= _MOST_BYTES
    sent = whole.request if abridged else orjson.loads(body)
    lines = (
        f"  {json.dumps(name)}: {json.dumps(value, ensure_ascii=False)}"
        for name, value in sent.items()
    )
    return _TEMPLATES.get_template("fit.html").render(
        job=job,
        result=job["result"],
        whole=whole,
        source=source,
        dataset=dataset,
        request="{\n" + ",\n".join(lines) + "\n}",
        abridged=abridged,
        digest=hashlib.sha256(body).hexdigest(),
        extremes=fit.fitted.extremes(),
        most_rows=_MOST_ROWS,
        pictures=_pictures(fit),
        figures=figures,
        check=describe_check(job["result"]),
        describe_at=describe_at,
    )
