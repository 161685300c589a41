"""How an analysis is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from stormtail.analyses.core.requests import Inputs, Options, SeriesInputs
from stormtail.analyses.core.results import Finding, Json, ResultPart
from stormtail.data.series.history import History
from stormtail.data.series.series import Series
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.sites import Site
from stormtail.data.tables.table import Table
from stormtail.fitting.fitted import Fitted, StationFit
from stormtail.fitting.group_fit import GroupMember
from stormtail.plots.canvas import Plot
from stormtail.prediction.conditions import Asked
from stormtail.schema.errors import StormtailError

Own = TypeVar("Own", bound=Options)
Findings = Sequence[Finding[Any] | StormtailError]


@dataclass(frozen=True, eq=False)
class Member:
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


class Owner(NamedTuple):
    """Whose a stored fit is, where its series is not at hand. Positions may pass the last member's."""

    position: int
    name: str
    """Empty for a fit that is of no one station."""
    site: Site


class AnalysisContext(Protocol):
    """What an analysis may ask of whoever runs it."""

    @property
    def store(self) -> DatasetStore: ...

    @property
    def total(self) -> int:
        """The members of the whole job."""

    def keep(self, owner: Member | Owner, number: int, fitted: GroupMember, request: Json) -> str:
        """Store a member's fit, numbered below `fits_kept`, and give its id."""

    def station_fits(
        self, members: Sequence[Member], at: Sequence[Asked]
    ) -> list[StationFit | StormtailError]:
        """For `StationFitOptions`: each member's fit, ready to predict for `at`."""

    def publish(self, table: Table, name: str) -> str:
        """Store a dataset, and give its id."""


def nothing_more(_options: Any, _entries: list[Any]) -> Finding[ResultPart]:
    return Finding(ResultPart())


@dataclass(frozen=True)
class SharedWork(Generic[Own]):
    """Work on all the entries together that is too long for one task."""

    divide: Callable[[Own, list[Any]], list[Json]]
    """Into parts, leaving the entries as they are."""
    work: Callable[[Own, Json, AnalysisContext], list[Json]]
    """What one part finds."""
    gather: Callable[[Own, list[Any], list[Json]], Finding[Any]]
    """From the entries and what all the parts found, in order."""


@dataclass(frozen=True)
class Analysis(Generic[Own]):
    kind: str
    options: type[Own]
    """Its docstring describes the analysis."""
    result: Any
    each: Callable[[Own, Sequence[Member], AnalysisContext], Findings]
    """What is found for each member of a chunk."""
    example: Callable[[], Json]
    gather: Callable[[Own, list[Any]], Finding[Any]] | SharedWork[Own] = nothing_more
    """What is found from all entries together. It may also add to them."""
    inputs: type[Inputs] = SeriesInputs
    plots: Mapping[str, Plot[Json]] = field(default_factory=dict)
    mapped: str | None = None
    """The column that a map shows by default."""
    mapped_table: str = "series"
    own_maps: tuple[str, ...] = ()
    """The tables that its own plot `map` can draw."""
    stippled: str | None = None
    """The column that says where that map is significant."""
    can_draw: Callable[[str, Json], bool] = lambda _name, _result: True
    """Whether a plot has something to show, judged by the result less its tables."""
    plots_each_series: bool = False
    """Its plots are the answer for one series, so that a report shows them for each."""
    redundant: Callable[[Json], tuple[str, ...]] = lambda _result: ()
    """What a report leaves out because it repeats other figures: tables, or "table.start_of_column"."""
    lifted: bool = False
    """With one series, its fields are shown at the top of the result too."""
    fails_alone: bool = False
    """Even the only series has its error in the result, so that programs read one shape."""
    finding: Callable[[Own, Json], str] = field(kw_only=True)
    """The answer in a sentence or two, from a result in which some series has succeeded."""
    partly_known: bool = False
    """It takes series with intervals and thresholds."""
    reported: Callable[[Own, DatasetStore, list[Json]], list[Json]] = lambda _own, _store, entries: (
        entries
    )
    """The entries to report, where those are not just the members'."""

    def check_history(self, history: History | None) -> None:
        if history and not self.partly_known:
            detail = (
                f"The analysis {self.kind} needs exact values. Leave this out, or use a fit, "
                "bulletin17c, comparison or selection."
            )
            raise StormtailError("invalid_request", detail).within(f"series.{history.given[0]}")


def one_by_one(
    work: Callable[[Own, Member, AnalysisContext], Finding[Any]],
) -> Callable[[Own, Sequence[Member], AnalysisContext], Findings]:
    """An `each` in which every member succeeds or fails alone."""

    def attempt(
        options: Own, member: Member, context: AnalysisContext
    ) -> Finding[Any] | StormtailError:
        try:
            return work(options, member, context)
        except StormtailError as error:
            return error

    return lambda options, members, context: [
        attempt(options, member, context) for member in members
    ]
