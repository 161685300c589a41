"""The file formats. A new one is a module with `recognises` and `read`, and a line below."""

from collections.abc import Iterable
from typing import Protocol

from stormtail.data.files.formats import (
    aemet,
    bodc,
    camels,
    cpc,
    delimited,
    dia,
    dwd,
    ecad,
    fews,
    gesla,
    ghcnd,
    json_table,
    knmi,
    met_office,
    meteo_france,
    ndbc,
    netcdf,
    noaa_cdo,
    nrfa,
    parquet,
    peakfq,
    psmsl,
    smhi,
    uhslc,
    usgs,
    waterml,
    watstore,
    winfap,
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
    "dwd": dwd,
    "waterml": waterml,
    "fews_pi": fews,
    "nrfa": nrfa,
    "dia": dia,
    "winfap": winfap,
    "aemet": aemet,
    "json": json_table,
    "usgs_rdb": usgs,
    "usgs_watstore": watstore,
    "peakfq_psf": peakfq,
    "ecad": ecad,
    "knmi": knmi,
    "ghcnd": ghcnd,
    "noaa_cdo": noaa_cdo,
    "gesla": gesla,
    "ndbc": ndbc,
    "bodc": bodc,
    "met_office": met_office,
    "meteo_france": meteo_france,
    "smhi": smhi,
    "psmsl": psmsl,
    "camels": camels,
    "cpc": cpc,
    "uhslc": uhslc,
    "delimited": delimited,
}
