"""The result of an analysis, wherever it was run."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from stormtail.interface.doubts import among_many
from stormtail.interface.fit import Fit
from stormtail.interface.frames import frame_of_sheet
from stormtail.interface.result import Shown, Source
from stormtail.interface.summary import Summary
from stormtail.reports.sheet import Sheet
from stormtail.schema.errors import Notice, listing

if TYPE_CHECKING:
    import pandas as pd


class StudySource(Source, Protocol):
    @property
    def result(self) -> dict[str, Any]: ...

    def table_names(self) -> list[str]: ...

    def sheet(self, name: str) -> Sheet: ...

    def fit(self, fit_id: str) -> Fit: ...

    def dataset(self, dataset_id: str) -> "pd.DataFrame": ...


class _Tables(Mapping[str, "pd.DataFrame"]):
    """Each is made when it is asked for."""

    def __init__(self, source: StudySource) -> None:
        self._source, self._names = source, source.table_names()

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __repr__(self) -> str:
        return f"The tables {listing(self._names)}"

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name not in self._names:
            raise KeyError(f"There is no table {name!r}. Choose from: {listing(self._names)}.")
        return frame_of_sheet(self._source.sheet(name))


class Study(Shown):
    """What `analyse` returns. It prints as its finding."""

    _source: StudySource

    def __init__(self, source: StudySource) -> None:
        self._source = source

    @property
    def result(self) -> dict[str, Any]:
        """The analysis' `result` in the HTTP API, in which each list stops at 1,000 items."""
        return self._source.result

    @property
    def tables(self) -> Mapping[str, "pd.DataFrame"]:
        """Each list of the result in full, flattened as in its export."""
        return _Tables(self._source)

    @property
    def warnings(self) -> list[Notice]:
        """Those of the whole, and each kind that its series have, once."""
        whole, entries = [Notice(**own) for own in self.result["warnings"]], self.result["series"]
        named = ((entry["name"], Notice(**own)) for entry in entries for own in entry["warnings"])
        return whole + (among_many(named) if len(entries) > 1 else [])

    def fit(self, fit_id: str) -> Fit:
        """A fit that the analysis made, by the id that a field `fit` of its result gives."""
        return self._source.fit(fit_id)

    def dataset(self, dataset_id: str) -> "pd.DataFrame":
        """A table that the analysis made, by the id that a field `dataset` of its result gives."""
        return self._source.dataset(dataset_id)

    def _summary(self) -> Summary:
        parts = (
            f"Its tables are {listing(self._source.table_names())}, and its plots "
            f"{listing(self.plots) or 'none'}."
        )
        return Summary(
            [self.result.get("finding") or self.result["kind"], parts], [], self.warnings
        )
