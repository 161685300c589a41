"""CSV files from NOAA's Climate Data Online, with a column of flags beside each element."""

import numpy as np

from stormtail.data.files.missing import without_flagged
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload, assumed
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Floats, Mask


def recognises(upload: Upload) -> bool:
    header = upload.head[:4000].upper()
    return "STATION" in header and "_ATTRIBUTES" in header


def read(upload: Upload) -> Table:
    table = from_text(upload.text, upload.options)

    def failed(field: Field, _: Floats) -> Mask | None:
        """The second of the flags is the quality check that the value failed."""
        flags = table.get(f"{field.name}_ATTRIBUTES")
        if flags is None or not isinstance(flags.values, Coded):
            return None
        marked = [bool([*label.split(","), ""][1].strip()) for label in flags.values.labels]
        return np.array([*marked, False])[flags.values.codes]

    notice = assumed(
        "The file does not say its units, which were chosen with the order. Values are as written."
    )
    return without_flagged(table, failed, upload.options).noting(notice)
