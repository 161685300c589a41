"""Send a table of results in the format that its extension names."""

import shutil
import tempfile
from pathlib import Path
from typing import Any, Literal

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from service.api.context import Services
from service.exports import text
from service.exports.source import Source

Extension = Literal["csv", "geojson", "parquet", "nc"]
MEDIA_TYPES = {
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "parquet": "application/vnd.apache.parquet",
    "nc": "application/x-netcdf",
}


def file_replies(*media_types: str) -> dict[str, Any]:
    """For OpenAPI."""
    content: dict[str, Any] = {media_type: {} for media_type in media_types}
    return {
        "response_class": Response,
        "responses": {200: {"description": "The file", "content": content}},
    }


def attachment(file_name: str) -> dict[str, str]:
    """The name must be ours, never a user's."""
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}


async def download(services: Services, source: Source, stem: str, extension: Extension) -> Response:
    if extension in ("csv", "geojson"):
        sheet = await run_in_threadpool(source.open, services.database)
        stream = text.write_csv(sheet) if extension == "csv" else text.write_geojson(sheet)
    else:
        directory = Path(tempfile.mkdtemp(prefix="stormtail-export-"))
        try:
            await services.file_runner.run("write_export", source, extension, directory / "export")
            file = (directory / "export").open("rb")
        finally:
            shutil.rmtree(directory)  # the open file outlives its name, however the reply ends
        stream = iter(lambda: file.read(2**20), b"")
    return StreamingResponse(
        stream, headers=attachment(f"{stem}.{extension}"), media_type=MEDIA_TYPES[extension]
    )
