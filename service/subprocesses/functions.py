"""What subprocesses do. The API names these functions and never imports them."""

from functools import cache
from pathlib import Path
from typing import Any

import orjson

from service.exports import binary
from service.exports.source import Source
from service.settings import Settings
from service.store import atlases, datasets, fits, stations
from service.store.database import Database
from service.subprocesses.plots import DRAWERS
from service.subprocesses.predictions import predict_stations
from service.subprocesses.report import REPORTS
from stormtail.data.files.read import checksum, read_file
from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.extend import extend
from stormtail.schema.atlas import AtlasVersion, StationPredictionSpec
from stormtail.schema.encoding import to_bytes
from stormtail.schema.fit import PredictionSpec
from stormtail.schema.report import Heading
from stormtail.schema.results import Prediction
from stormtail.schema.upload import UploadOptions

_database = cache(Database)


def load_dataset(settings: Settings, dataset_id: str, path: Path, options: UploadOptions) -> None:
    database, (format_name, pieces) = Database(settings.database), read_file(path, options)
    if options.extends:
        old = Dataset.open(datasets.SqlDatasetStore(database), options.extends)
        pieces = iter([extend(old, list(pieces), options.by)])
    datasets.load(database, dataset_id, format_name, pieces, checksum(path))


def write_export(settings: Settings, source: Source, extension: str, path: Path) -> None:
    binary.WRITERS[extension](source.open(Database(settings.database)), path)


def draw(settings: Settings, collection: str, *request: Any) -> bytes:
    return DRAWERS[collection](_database(settings.database), *request)


def predict(settings: Settings, fit_id: str, spec: PredictionSpec) -> Prediction:
    with _database(settings.database).reading() as connection:
        fitted = fits.load_fitted(connection, fit_id)
    return fitted.predict(spec)


def predict_many(
    settings: Settings, workspace: str, source: str | AtlasVersion, spec: StationPredictionSpec
) -> bytes:
    """`source` is an atlas, or the id of a batch."""
    with _database(settings.database).within(workspace).reading() as connection:
        if isinstance(source, str):
            among, atlas = stations.in_job(connection, source), None
        else:
            edition = atlases.find(connection, source.name, source.version)
            among, atlas = stations.in_atlas(connection, edition), edition.info
        return to_bytes(predict_stations(connection, among, atlas, spec))


def report(settings: Settings, collection: str, job: bytes, heading: Heading) -> str:
    return REPORTS[collection](_database(settings.database), orjson.loads(job), heading)
