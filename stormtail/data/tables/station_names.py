"""Match the name of a station in one table to its name in another."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping

from stormtail.data.tables.sites import Site
from stormtail.schema.errors import StormtailError, quote

STATION_COLUMNS = ("location", "station", "station_id", "site", "site_no", "gauge", "gage", "name")
"""The usual names of a column that names stations."""


def name_finder(names: Collection[str]) -> Callable[[str], str]:
    """A text table reads the station 007 as the number 7, so leading zeros count only if they must."""
    counts = Counter(map(_without_zeros, names))
    bare = {short: name for name in names if counts[short := _without_zeros(name)] == 1}
    return lambda name: name if name in names else bare.get(_without_zeros(name), name)


def _without_zeros(name: str) -> str:
    return name.lstrip("0") if name.isdecimal() else name


def place_checker(sites: Mapping[str, Site]) -> Callable[[str, Site], StormtailError | None]:
    """A file without names numbers its stations, and another file may list them in another order."""
    named = {_spot(site): name for name, site in sites.items() if _spot(site)}

    def fault(name: str, site: Site) -> StormtailError | None:
        other, own = named.get(_spot(site)), _spot(sites.get(name, {}))
        if other is None or not own or own == _spot(site):
            return None
        detail = (
            f"Its coordinates are those of the station {quote(other)}, and not of the fit that has "
            "its name. Give the stations the same names, or the same order, in both."
        )
        return StormtailError("conflict", detail)

    return fault


def _spot(site: Site) -> tuple[float, ...]:
    """To the digits that single precision keeps."""
    axes = ("lon", "lat") if "lon" in site else ("x", "y")
    return tuple(float(f"{site[axis]:.6g}") for axis in axes if axis in site)
