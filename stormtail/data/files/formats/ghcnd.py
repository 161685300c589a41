"""The .dly files of GHCN-Daily: fixed width, with a month of one element on each line."""

import re

import numpy as np

from stormtail.data.files.cells import require_cells
from stormtail.data.files.flags import WORST, Flagged, graded
from stormtail.data.files.reshape import pivot, with_divisors
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.series.iso import civil_clock
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Coded, Field, Table

_START = r"[A-Z]{2}[A-Z0-9_-]{9}\d{6}[A-Z0-9]{4}"
_LINE = re.compile(
    rf"{_START}(?:(?: {{4}}\d| {{3}}[-\d]\d| {{2}}[-\d]\d\d| [-\d]\d{{3}}|[-\d]\d{{4}})[ -~]{{3}}){{31}}",
    re.ASCII,
)
_WIDTH = 269
_UNITS = {
    r"PRCP|EVAP|MDEV|MDPR|THIC|WES[DF]": (10, "mm"),
    r"T(MAX|MIN|AVG|OBS|AXN)|MDT[NX]|M[NX]PN|S[NX]\d\d|ADPT|AWBT": (10, "°C"),
    r"AWND|WSF.": (10, "m/s"),
    r"AS[LT]P": (10, "hPa"),
    r"SNOW|SNWD": (1, "mm"),
    r"WDF.|AWDR": (1, "degrees"),
    r"TSUN": (1, "min"),
    r"PSUN|AC[MS][CH]|RH(AV|MN|MX)": (1, "%"),
}


def recognises(upload: Upload) -> bool:
    return re.match(rf"{_START}[ \d-]{{4}}\d", upload.head.lstrip("\n")) is not None


def read(upload: Upload) -> Table:
    lines = []
    for number, line in enumerate(upload.text.split("\n"), 1):
        if line.strip():
            lines.append(line.rstrip().ljust(_WIDTH))
            if not _LINE.fullmatch(lines[-1]):
                raise unreadable(
                    f"Line {number} is not a whole GHCN-Daily record. Download the file again."
                )
    require_cells(len(lines) * 31)
    days = np.frombuffer("".join(lines).encode(), "S1").reshape(-1, _WIDTH)[:, 21:].reshape(-1, 8)
    values = np.ascontiguousarray(days[:, :5]).view("S5")[:, 0].astype(float)
    row, day = np.divmod(np.arange(len(values)), 31)
    year, month = np.array([(int(line[11:15]), int(line[15:17])) for line in lines]).T
    clock, exists = civil_clock("standard", year[row], month[row], day + 1)
    keep = exists & (values != -9999)

    stations, elements = (
        Coded.of(line[:11] for line in lines),
        Coded.of(line[17:21] for line in lines),
    )
    where = stations.codes[row[keep]], Times(clock[keep], "day"), elements[row[keep]]
    site, times, fields = pivot(*where, values[keep])
    checks = pivot(*where, (days[keep, 6] != b" ").astype(float))[2]
    failed = [Flagged(field.name, field.column() == 1, WORST) for field in checks]
    table = Table([Field("station", Coded(site, stations.labels)), *fields], times, ("date",))
    table = graded(table, failed, upload.options)
    declared = {
        name: units
        for name in elements.labels
        for pattern, units in _UNITS.items()
        if re.fullmatch(pattern, name)
    }
    return with_divisors(table, declared)
