"""Read a file in the calling process, as the service reads an upload."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from stormtail.data.files.read import checksum, read_file
from stormtail.data.tables.dataset import concatenate
from stormtail.data.tables.memory import MemoryStore
from stormtail.data.tables.table import Table
from stormtail.data.tables.writer import write_table
from stormtail.interface.file_warnings import as_attrs
from stormtail.interface.frames import frame_of
from stormtail.interface.inputs import File
from stormtail.schema.base import validate
from stormtail.schema.errors import StormtailError
from stormtail.schema.limits import require_within
from stormtail.schema.upload import UploadOptions


def upload_options(file: File) -> UploadOptions:
    given = dict(file.options)
    if (codes := given.get("missing")) is not None:
        given["missing"] = [*map(str, codes if isinstance(codes, list | tuple) else [codes])]
    return validate(UploadOptions, {"name": file.path.name[-200:]} | given)


@contextmanager
def _pieces(file: File) -> Iterator[tuple[str, Iterator[Table]]]:
    """Readers put their scratch files beside what they read, so they get a link in a folder of ours."""
    options, path = upload_options(file), file.path.expanduser()
    if options.extends:
        raise StormtailError("invalid_request", "`extends` is for a service. Use a Client.")
    with path.open("rb") as opened:  # so that an error names the user's path, and not our link
        size = opened.seek(0, os.SEEK_END)
    require_within("file_bytes", size, "The file, in bytes,", "Split it.")
    with tempfile.TemporaryDirectory(prefix="stormtail-") as directory:
        (link := Path(directory, "upload")).symlink_to(path.resolve())
        yield read_file(link, options)


def load(file: File, store: MemoryStore) -> tuple[str, dict[str, Any]]:
    """Its id in the store, and what was understood."""
    with _pieces(file) as (format_name, pieces):
        dataset_id = store.add(lambda put: write_table(format_name, pieces, put))
    summary = store.manifest(dataset_id).summary(checksum(file.path.expanduser()))
    return dataset_id, {"name": upload_options(file).name} | summary


def read_frame(file: File) -> Any:
    with _pieces(file) as (format_name, pieces):
        tables = list(pieces)
    manifest = write_table(format_name, tables, lambda _: None)
    table = replace(concatenate(tables), caveats=tuple(c for own in tables for c in own.caveats))
    frame, measurement = frame_of(table), manifest.declared.measurement
    frame.attrs |= {"format": format_name, "measurement": measurement}
    frame.attrs |= as_attrs(table, manifest.warnings, measurement)
    return frame
