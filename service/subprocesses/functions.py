"""What subprocesses do. The API names these functions and never imports them."""

from pathlib import Path
from typing import Any

import orjson

from service.exports import binary
from service.exports.source import Source
from service.settings import Settings
from service.store import datasets
from service.store.database import Database
from service.subprocesses.plots import DRAWERS
from service.subprocesses.report import write_report
from stormtail.data.files.read import read_file
from stormtail.schema.upload import UploadOptions


def load_dataset(settings: Settings, dataset_id: str, path: Path, options: UploadOptions) -> None:
    datasets.load(Database(settings.database), dataset_id, *read_file(path, options))


def write_export(settings: Settings, source: Source, extension: str, path: Path) -> None:
    binary.WRITERS[extension](source.open(Database(settings.database)), path)


def draw(settings: Settings, collection: str, *request: Any) -> bytes:
    return DRAWERS[collection](Database(settings.database), *request)


def report(settings: Settings, job: bytes) -> str:
    return write_report(Database(settings.database), orjson.loads(job))
