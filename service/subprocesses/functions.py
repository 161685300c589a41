"""What subprocesses do. The API names these functions and never imports them."""

from functools import cache
from pathlib import Path
from typing import Any

import orjson

from service.exports import binary
from service.exports.source import Source
from service.settings import Settings
from service.store import datasets, fits
from service.store.database import Database
from service.subprocesses.plots import DRAWERS
from service.subprocesses.report import write_report
from stormtail.data.files.read import read_file
from stormtail.schema.fit import PredictionSpec
from stormtail.schema.results import Prediction
from stormtail.schema.upload import UploadOptions

_database = cache(Database)


def load_dataset(settings: Settings, dataset_id: str, path: Path, options: UploadOptions) -> None:
    datasets.load(Database(settings.database), dataset_id, *read_file(path, options))


def write_export(settings: Settings, source: Source, extension: str, path: Path) -> None:
    binary.WRITERS[extension](source.open(Database(settings.database)), path)


def draw(settings: Settings, collection: str, *request: Any) -> bytes:
    return DRAWERS[collection](Database(settings.database), *request)


def predict(settings: Settings, fit_id: str, spec: PredictionSpec) -> Prediction:
    with _database(settings.database).reading() as connection:
        fitted = fits.load_fitted(connection, fit_id)
    return fitted.predict(spec)


def report(settings: Settings, job: bytes) -> str:
    return write_report(Database(settings.database), orjson.loads(job))
