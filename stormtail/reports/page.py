"""What all reports share: where the data came from, how to repeat the job, and the template."""

import base64
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from stormtail.plots.render import render
from stormtail.reports.drawings import Drawing
from stormtail.reports.wording import describe_sample
from stormtail.schema.errors import StormtailError, casts_doubt, listing
from stormtail.schema.report import Heading
from stormtail.schema.wording import describe_at, number, percent, rounded

Json = dict[str, Any]
_MOST_BYTES, _MOST_DATASETS = 20_000, 50
_TEMPLATES = Environment(
    loader=PackageLoader("stormtail.reports", "templates"),
    autoescape=True,
    undefined=StrictUndefined,
)
_WORDING: tuple[Any, ...] = (describe_at, describe_sample, number, percent, rounded)
_TEMPLATES.globals.update({function.__name__: function for function in _WORDING})


@dataclass(frozen=True)
class Provenance:
    """Of the job that made a result, which for a fit may be a batch or an analysis."""

    name: str | None
    route: str
    request: Json
    """With its defaults filled in, and its long lists cut short."""
    body: bytes
    datasets: Mapping[str, Json]
    """As their replies describe them, by id. One that has been deleted is absent."""
    created_at: str
    engine_version: str
    id: str | None = None
    """None for work in the calling process."""


class Caveat(NamedTuple):
    code: str
    message: str
    series: Sequence[str] = ()
    """Where it concerns only some."""

    @property
    def text(self) -> str:
        if len(self.series) < 2:
            return "".join(f"{name}: " for name in self.series) + self.message
        some = f"{len(self.series):,} series ({listing(self.series, 5)})"
        return f"{some}, of which the first says: {self.message}"


def dataset_ids(request: Any) -> list[str]:
    def walk(value: Any) -> Iterator[str]:
        if isinstance(value, dict):
            if isinstance(own := value.get("dataset"), str):
                yield own
            value = list(value.values())
        for item in value if isinstance(value, list) else ():
            yield from walk(item)

    return list(dict.fromkeys(walk(request)))[:_MOST_DATASETS]


def _columns(series: Any) -> list[str]:
    """In words, which values of its datasets a request took."""
    several = isinstance(series, list)
    every = series[:_MOST_DATASETS] if several else [series]
    return [_column(own, several) for own in every if isinstance(own, dict) and "dataset" in own]


def _column(series: Json, named: bool) -> str:
    names = series.get("value") or series.get("columns") or "*"
    if isinstance(names, dict):  # a long list, cut short
        text = f"{names['length']:,} columns"
    elif isinstance(names, list):
        text = listing(names)
    else:
        text = "All numeric columns" if names == "*" else names
    if named and series.get("name"):
        text += f" of {series['name']}"
    if by := series.get("by"):
        text += f", for each {' and '.join(by)}"
    if where := series.get("where"):
        text += f", where {json.dumps(where, ensure_ascii=False)}"
    return text


def pictures(names: Iterable[str], drawing: Callable[[str], Drawing]) -> dict[str, str]:
    """As PNG in base 64. One that has nothing to show is left out."""
    found = {}
    for name in names:
        with suppress(StormtailError):
            found[name] = base64.b64encode(render(*drawing(name), "png")).decode()
    return found


def _as_printed(origin: Provenance) -> str:
    sent = origin.request if len(origin.body) >= _MOST_BYTES else orjson.loads(origin.body)
    lines = (
        f"  {json.dumps(name)}: {json.dumps(value, ensure_ascii=False)}"
        for name, value in sent.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def page(
    template: str,
    origin: Provenance,
    heading: Heading,
    caveats: Sequence[Caveat],
    basis: Provenance | None = None,
    **shown: Any,
) -> str:
    """`basis` is of the fit that an analysis rests on, which then says where the data came from."""
    data = basis or origin
    dropped = [own for own in caveats if own.code.endswith(("_dropped", "_unused"))]
    choices, series = origin.request.get("choices"), data.request.get("series")
    return _TEMPLATES.get_template(template).render(
        origin=origin,
        basis=basis,
        heading=heading,
        doubts=[own for own in caveats if casts_doubt(own.code)],
        notes=[own for own in caveats if not (casts_doubt(own.code) or own in dropped)],
        dropped=dropped,
        datasets={
            own: job.datasets.get(own) for job in (data, origin) for own in dataset_ids(job.request)
        },
        from_job=data.request.get("fit") or data.request.get("batch"),
        columns=_columns(series),
        choices=choices if isinstance(choices, list) else [],
        request=_as_printed(origin),
        basis_request=basis and _as_printed(basis),
        abridged=len(origin.body) >= _MOST_BYTES,
        digest=hashlib.sha256(origin.body).hexdigest(),
        data_digest=hashlib.sha256(data.body).hexdigest(),
        **shown,
    )
