"""The file formats. A new one is a module with `recognises` and `read`, and a line below."""

from collections.abc import Iterable
from typing import Protocol

from stormtail.data.files.formats import (
    aemet,
    cpc,
    delimited,
    ecad,
    fews,
    gesla,
    ghcnd,
    json_table,
    knmi,
    ndbc,
    netcdf,
    noaa_cdo,
    parquet,
    uhslc,
    usgs,
    xlsx,
)
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table


class Format(Protocol):
    def recognises(self, upload: Upload, /) -> bool: ...

    def read(self, upload: Upload, /) -> Table | Iterable[Table]: ...


# The first that recognises a file reads it, so the general ones come last.
FORMATS: dict[str, Format] = {
    "netcdf": netcdf,
    "parquet": parquet,
    "xlsx": xlsx,
    "fews_pi": fews,
    "aemet": aemet,
    "json": json_table,
    "usgs_rdb": usgs,
    "ecad": ecad,
    "knmi": knmi,
    "ghcnd": ghcnd,
    "noaa_cdo": noaa_cdo,
    "gesla": gesla,
    "ndbc": ndbc,
    "cpc": cpc,
    "uhslc": uhslc,
    "delimited": delimited,
}
