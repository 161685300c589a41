"""What the API and the workers both know of jobs: their bodies, and the result of a batch."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from stormtail.schema.base import KeepDays, Label, Spec
from stormtail.schema.errors import Notice
from stormtail.schema.fit import FitSpec
from stormtail.schema.report import Choice
from stormtail.schema.results import Result
from stormtail.schema.series import ManySeries, OneSeries, Stations


class JobRequest(Spec):
    name: Label | None = None
    """Your own label, by which jobs can be listed. The default is the series' name."""
    callback_url: Annotated[str, Field(max_length=2000)] | None = None
    """Gets a signed webhook when the job ends. The operator must have allowed its host."""
    keep_days: KeepDays | None = None
    """Delete the job so long after it has ended, unless an atlas holds its fits."""
    choices: Annotated[list[Choice], Field(max_length=20)] | None = None
    """The decisions that led to this request. They change nothing, and its report shows them."""


class FitRequest(FitSpec, JobRequest):
    """One model on one series."""

    series: OneSeries
    """The record, or the records, to work on."""


class BatchRequest(FitSpec, JobRequest):
    """One model on many series."""

    series: ManySeries
    """The record, or the records, to work on."""
    stations: Stations | None = None
    """Coordinates for maps and exports. Those in the series' own dataset need not be given."""


@dataclass(frozen=True)
class BatchResult(Result):
    members: int
    succeeded: int
    failed: int
    failures: dict[str, int]
    """How many failed with each error code."""
    warnings: list[Notice]
