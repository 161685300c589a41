"""Read bytes as the service would, through the stored form and back."""

import tempfile
from pathlib import Path

import numpy as np

from stormtail.data.files.read import read_file
from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.writer import write_table
from stormtail.numerics.arrays import is_missing
from stormtail.schema.upload import UploadOptions

RAIN = [0, 3.5, 12.25, 0, 7.5, 41, 2, 0.5, 19, 6]


class MemoryStore:
    """Datasets in memory, which notes every blob that is read."""

    def __init__(self):
        self.manifests, self.stored, self.reads = {}, {}, []

    def keep(self, format_name, pieces):
        key = str(len(self.stored))
        parts = self.stored[key] = {}
        self.manifests[key] = write_table(
            format_name, pieces, lambda part: parts.update({part[:2]: part[2]})
        )
        return key, self.manifests[key]

    def add(self, content, **options):
        with tempfile.TemporaryDirectory() as directory:
            path = Path(directory, "file")
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return self.keep(*read_file(path, UploadOptions(**options)))[0]

    def manifest(self, key):
        return self.manifests[key]

    def blobs(self, key, positions, parts):
        wanted = [(position, part) for position in positions for part in parts]
        self.reads += wanted
        return {place: self.stored[key][place] for place in wanted}


class Read:
    def __init__(self, content, **options):
        store = MemoryStore()
        dataset = Dataset.open(store, store.add(content, **options))
        manifest = self.manifest = dataset.manifest
        table = dataset.read(
            [c for c in manifest.columns if c.type != "time"], range(len(manifest.bounds) - 1)
        )
        self.format, self.codes = manifest.format, [notice.code for notice in manifest.warnings]
        self.times = None if table.times is None else table.times.labels()
        self.units = {field.name: field.units for field in table.fields}
        self.columns = {
            f.name: np.where(is_missing(f.column()), None, f.column()).tolist()
            for f in table.fields
        }

    def __getitem__(self, name):
        return self.columns[name]


def yearly(values, name="x"):
    return f"year,{name}\n" + "".join(f"{1990 + k},{x}\n" for k, x in enumerate(values))


def message(read, code):
    return " ".join(w.message for w in read.manifest.warnings if w.code == code)


def netcdf(dimensions, variables, file_format="NETCDF4"):
    """`variables` maps a name to (dimensions, values, attributes)."""
    import netCDF4  # noqa: PLC0415

    with tempfile.TemporaryDirectory() as directory:
        with netCDF4.Dataset(Path(directory, "f.nc"), "w", format=file_format) as file:
            for name, size in dimensions.items():
                file.createDimension(name, size)
            for name, (own, given, attributes) in variables.items():
                values = np.asarray(given)
                kind = str if values.dtype.kind == "U" else values.dtype
                variable = file.createVariable(
                    name, kind, own, fill_value=attributes.get("_FillValue")
                )
                variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})
                variable.set_auto_maskandscale(False)
                variable[...] = values.astype(object) if kind is str else values
        return Path(directory, "f.nc").read_bytes()
