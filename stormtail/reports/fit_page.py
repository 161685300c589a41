"""A fit as one printable page, with all that a reviewer needs to repeat it."""

import base64
import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from stormtail.plots.canvas import describe_at
from stormtail.plots.fit import FIT_PLOTS, plots_of
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.plots.render import render
from stormtail.reports.wording import describe_check, figures
from stormtail.schema.errors import StormtailError
from stormtail.schema.plot import PlotOptions

_PLOTS = (
    "return_levels",
    "frequency",
    "record",
    "series",
    "record_check",
    "summary",
    "worm",
    "parameters",
    "traces",
    "posterior",
)
_MOST_ROWS, _MOST_BYTES = 1_000, 20_000
_TEMPLATES = Environment(
    loader=PackageLoader("stormtail.reports", "."), autoescape=True, undefined=StrictUndefined
)


@dataclass(frozen=True)
class Provenance:
    """Where a fit's data came from, and the request that repeats it."""

    job: Any
    """The job that made the fit, which may be a batch or an analysis."""
    body: bytes
    source: Mapping[str, Any] | None
    """The request's `series`, if that names a dataset."""
    dataset: Any
    """None if there was none, or it has been deleted."""


def _pictures(fit: FitWithSeries) -> dict[str, str]:
    pictures = {}
    for name in (name for name in _PLOTS if name in plots_of(fit.fitted)):
        with suppress(StormtailError):
            pictures[name] = base64.b64encode(
                render(FIT_PLOTS[name], fit, PlotOptions(), "png")
            ).decode()
    return pictures


def fit_page(fit: FitWithSeries, job: Mapping[str, Any], origin: Provenance) -> str:
    """`job` is the fit as the API shows it."""
    abridged = len(origin.body) >= _MOST_BYTES
    sent = origin.job.request if abridged else orjson.loads(origin.body)
    lines = (
        f"  {json.dumps(name)}: {json.dumps(value, ensure_ascii=False)}"
        for name, value in sent.items()
    )
    return _TEMPLATES.get_template("fit.html").render(
        job=job,
        result=job["result"],
        whole=origin.job,
        source=origin.source,
        dataset=origin.dataset,
        request="{\n" + ",\n".join(lines) + "\n}",
        abridged=abridged,
        digest=hashlib.sha256(origin.body).hexdigest(),
        extremes=fit.fitted.extremes(),
        most_rows=_MOST_ROWS,
        pictures=_pictures(fit),
        figures=figures,
        check=describe_check(job["result"]),
        describe_at=describe_at,
    )
