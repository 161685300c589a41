"""Match each member of an analysis to the fit of its station. The service and the notebook both do so."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from stormtail.analyses.core.results import failure
from stormtail.data.tables.chunks import Chunk
from stormtail.data.tables.division import Division
from stormtail.data.tables.sites import Site
from stormtail.data.tables.station_names import name_finder, place_checker
from stormtail.schema.errors import StormtailError, quote


@dataclass(frozen=True)
class FittedStations:
    """Each has the id of its fit, or the reason why it has none."""

    ids: dict[str, str | StormtailError]
    sites: dict[str, Site]
    holder: str
    """The atlas or the job, as the subject of a sentence."""

    @staticmethod
    def of(fits: Iterable[tuple[str, Site, str | StormtailError]], holder: str) -> "FittedStations":
        """From each fit's name, its place, and its id or its error."""
        ids: dict[str, str | StormtailError] = {}
        sites = {}
        for name, site, outcome in fits:
            if name in ids:
                detail = f"Several fits are named {quote(name)}. Give each series its own name."
                ids[name] = StormtailError("conflict", detail)
            elif isinstance(outcome, StormtailError):
                ids[name] = StormtailError("not_found", f"Its fit failed. {outcome.detail}")
            else:
                ids[name] = outcome
            sites[name] = site
        return FittedStations(ids, sites, holder)

    def id_of(self, name: str) -> str | StormtailError:
        return self.ids.get(name) or lacking_station(name, self.holder)


def lacking_station(station: str, holder: str) -> StormtailError:
    detail = f"{holder} has no station {quote(station)}. Check its spelling, or fit it."
    return StormtailError("not_found", detail)


def with_station_fits(division: Division, among: FittedStations, single: bool) -> Division:
    """Each member gets its station's fit and place. A `single` fit serves a lone member of any name."""
    only = next(iter(among.ids), None) if single and division.members == 1 else None
    known_as, misplaced = name_finder(among.ids), place_checker(among.sites)

    def with_fits(chunk: Chunk) -> Chunk:
        names = [only] if only else [*map(known_as, chunk.names)]
        ids = (
            misplaced(n, own) or among.id_of(n) for n, own in zip(names, chunk.sites, strict=True)
        )
        found = [own if isinstance(own, str) else failure(own) for own in ids]
        placed = ({a: x for a, x in among.sites.get(n, {}).items() if a != "cell"} for n in names)
        sites = [site | own for site, own in zip(placed, chunk.sites, strict=True)]
        return replace(chunk, station_fits=found, sites=sites)

    return replace(division, chunks=tuple(map(with_fits, division.chunks)))


def fit_ids_of(chunk: Chunk) -> dict[int, str | StormtailError]:
    """What `with_station_fits` found, by the members' positions."""
    return {
        position: own if isinstance(own, str) else StormtailError(**own)
        for position, own in enumerate(chunk.station_fits, chunk.first)
    }
