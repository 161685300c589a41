"""How an analysis is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from stormtail.analyses.core.requests import Inputs, Options, SeriesInputs
from stormtail.analyses.core.results import Found
from stormtail.data.series.series import Series
from stormtail.data.tables.dataset import Library
from stormtail.data.tables.sites import Site
from stormtail.data.tables.table import Table
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.group_fit import Draft
from stormtail.plots.canvas import Plot
from stormtail.schema.errors import StormtailError

Own = TypeVar("Own", bound=Options)
Findings = Sequence[Found | StormtailError]


@dataclass(frozen=True, eq=False)
class Subject:
    position: int
    name: str
    site: Site
    source: Series | Fitted
    fit_id: str | None = None

    @property
    def series(self) -> Series:
        assert isinstance(self.source, Series)
        return self.source

    @property
    def fitted(self) -> Fitted:
        assert isinstance(self.source, Fitted)
        return self.source


class Bench(Protocol):
    """What an analysis may ask of whoever runs it."""

    @property
    def library(self) -> Library: ...

    @property
    def total(self) -> int:
        """The subjects of the whole job."""

    def keep(self, subject: Subject, number: int, fitted: Draft, request: Found) -> str:
        """Store a subject's fit, numbered below `fits_kept`, and give its id."""

    def publish(self, table: Table, name: str) -> str:
        """Store a dataset, and give its id."""


def nothing_more(_options: Any, _entries: list[Found]) -> Found:
    return {}


@dataclass(frozen=True)
class Analysis(Generic[Own]):
    kind: str
    options: type[Own]
    """Its docstring describes the analysis."""
    result: Any
    each: Callable[[Own, Sequence[Subject], Bench], Findings]
    """What is found for each subject of a chunk."""
    example: Callable[[], Found]
    gather: Callable[[Own, list[Found]], Found] = nothing_more
    """What is found from all entries together. It may also add to them."""
    inputs: type[Inputs] = SeriesInputs
    plots: Mapping[str, Plot[Found]] = field(default_factory=dict)
    mapped: str | None = None
    """The column that a map shows by default."""
    mapped_table: str = "series"
    stippled: str | None = None
    """The column that says where that map is significant."""
    can_draw: Callable[[str, Found], bool] = lambda _name, _result: True
    """Whether a plot has something to show, judged by the result less its tables."""
    lifted: bool = False
    """With one series, its fields are shown at the top of the result too."""


def one_by_one(
    work: Callable[[Own, Subject, Bench], Found],
) -> Callable[[Own, Sequence[Subject], Bench], Findings]:
    """An `each` in which every subject succeeds or fails alone."""

    def attempt(options: Own, subject: Subject, bench: Bench) -> Found | StormtailError:
        try:
            return work(options, subject, bench)
        except StormtailError as error:
            return error

    return lambda options, subjects, bench: [attempt(options, s, bench) for s in subjects]
