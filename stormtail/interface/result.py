"""What a fit, a batch and a study have in common: a summary, plots and a report."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from stormtail.interface.plain import plain
from stormtail.interface.summary import Summary
from stormtail.schema.base import validate
from stormtail.schema.errors import StormtailError
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from stormtail.reports.drawings import Drawing


class Source(Protocol):
    """Where a result is kept: in this process, or on a service."""

    @property
    def id(self) -> str | None: ...

    def plots(self) -> list[str]: ...

    def drawing(self, name: str, options: PlotOptions) -> "Drawing": ...

    def report(self, heading: Heading) -> str: ...


class Shown(ABC):
    _source: Source

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    @property
    def id(self) -> str | None:
        """On its service. None for work in this process."""
        return self._source.id

    @property
    def plots(self) -> list[str]:
        """The names of the plots that have something to show."""
        return self._source.plots()

    def plot(
        self, name: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """One of `plots`, by default the first, in a new figure or in `ax`.

        The options are those of the HTTP API, but `at` and `where` may be mappings. A service
        draws its own plots, so the figure then holds a picture.
        """
        from stormtail.plots.render import figure_of

        if not (name := name or next(iter(self.plots), None)):
            raise StormtailError("conflict", "There is nothing to draw. A map needs `stations`.")
        for key in options.keys() & {"at", "where", "date"}:
            own = options[key]
            items = (
                [f"{n}={plain(x)}" for n, x in own.items()]
                if isinstance(own, Mapping)
                else plain(own)
            )
            options[key] = [*map(str, items if isinstance(items, list) else [items])]
        return figure_of(*self._source.drawing(name, validate(PlotOptions, plain(options))), ax)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        author: str | None = None,
        checker: str | None = None,
    ) -> Path:
        """Write the printable report, as one HTML file."""
        heading = validate(Heading, {"title": title, "author": author, "checker": checker})
        Path(path).write_text(self._source.report(heading), encoding="utf-8")
        return Path(path)
