"""`/v1/datasets`"""

import asyncio
import hashlib
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from service.api.context import Context, Services
from service.api.downloads import attachment, file_replies
from service.api.parameters import Cursor, Id, IdempotencyKey, Limit
from service.api.plot_routes import add_plot_routes
from service.api.replies import Page, page, reply
from service.api.routing import Router, bounded_stream
from service.exports.dataset import dataset_csv
from service.store import datasets
from service.store.datasets import DatasetInfo, Retry
from service.store.faults import OUTAGES
from stormtail.data.tables.dataset import Dataset
from stormtail.schema.base import Label, validate
from stormtail.schema.errors import StormtailError
from stormtail.schema.limits import LIMITS
from stormtail.schema.upload import UploadOptions

router = Router("/v1/datasets", "datasets")

_FILE = {"type": "string", "format": "binary"}
_BODY: dict[str, Any] = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
    },
}


@router.post("", status_code=201, response_model=DatasetInfo, openapi_extra={"requestBody": _BODY})
async def create_dataset(
    services: Context,
    request: Request,
    options: Annotated[UploadOptions, Query()],
    key: IdempotencyKey = None,
) -> Response:
    """Send a file as the body, or as multipart. The reply says what was understood and assumed."""
    with tempfile.TemporaryDirectory(prefix="stormtail-upload-") as directory:
        path = Path(directory, "upload")
        options = await _receive(request, options, path)
        retry = Retry(key, await run_in_threadpool(_fingerprint, path, options)) if key else None
        first = await services.read(lambda c: datasets.first_attempt(c, retry)) if retry else None
        dataset_id = first or await _load(services, path, options, retry)
    info = await services.read(lambda c: datasets.find(c, dataset_id))
    return reply(info, 201, {"Location": f"/v1/datasets/{dataset_id}"})


def _fingerprint(path: Path, options: UploadOptions) -> str:
    """Of the file and not the body, since a form has new boundaries each time."""
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    return hashlib.sha256(
        content + options.model_dump_json(exclude_defaults=True).encode()
    ).hexdigest()


async def _load(services: Services, path: Path, options: UploadOptions, retry: Retry | None) -> str:
    if old := options.extends:
        await services.read(lambda c: datasets.find(c, old))
    elif options.by:
        raise StormtailError("invalid_request", "`by` is for `extends`. Leave it out.", "by")
    own, kept = await services.write(lambda c: datasets.begin(c, options.name)), None
    damaged = StormtailError(
        "unreadable_file", "The file crashed its reader, so it is probably damaged. Save it again."
    )
    try:
        await services.file_runner.run("load_dataset", own, path, options, on_crash=damaged)
        kept = await run_in_threadpool(
            datasets.reveal, services.database, own, retry, options.keep_days
        )
    finally:
        if kept != own:
            # The sweeper drops it in the end, so a database that is down need not be waited for.
            with suppress(*OUTAGES, TimeoutError):
                discarding = services.delete(own, lambda c: datasets.hide(c, own))
                await asyncio.wait_for(asyncio.shield(discarding), 2)
    return kept


async def _receive(request: Request, options: UploadOptions, path: Path) -> UploadOptions:
    """Write the file to `path`. A form's other fields are options too."""
    stream = bounded_stream(request, LIMITS.file_bytes, "STORMTAIL_MAX_FILE_BYTES")
    with path.open("wb") as file:
        if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            async for part in stream:
                file.write(part)
            return options
        try:
            form = await MultiPartParser(
                request.headers, stream, max_files=1, max_fields=30
            ).parse()
        except StormtailError:
            raise
        except (MultiPartException, ValueError, LookupError) as error:
            raise StormtailError(
                "invalid_request", f"The form cannot be read: {error}. Send one file."
            ) from None
        sent = next((item for item in form.values() if isinstance(item, UploadFile)), None)
        if sent is None:
            raise StormtailError(
                "invalid_request", "The form holds no file. Send one, as with curl -F file=@FILE."
            )
        await run_in_threadpool(shutil.copyfileobj, sent.file, file)
        await form.close()
    fields = {
        name: [item] if name == "missing" else item
        for name, item in form.items()
        if isinstance(item, str)
    }
    named = {"name": sent.filename and sent.filename[-200:]}
    return validate(UploadOptions, named | fields | options.model_dump(exclude_defaults=True))


@router.get("", response_model=Page[DatasetInfo])
async def list_datasets(
    services: Context, name: Label | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """Newest first."""
    found = await services.read(lambda c: datasets.newest(c, name, cursor, limit + 1))
    return page(found, limit, lambda dataset: dataset.id)


@router.get("/{id}", response_model=DatasetInfo)
async def read_dataset(services: Context, id: Id) -> Response:
    return reply(await services.read(lambda c: datasets.find(c, id)))


@router.get("/{id}/rows.csv", **file_replies("text/csv"))
def download_dataset(services: Context, id: Id) -> Response:
    """The table as it was understood, with ISO times and blanks for missing values."""
    rows = dataset_csv(Dataset.open(services.store(), id))
    return StreamingResponse(rows, headers=attachment(f"{id}.csv"), media_type="text/csv")


@router.delete("/{id}", status_code=204)
async def delete_dataset(services: Context, id: Id) -> Response:
    """Fits that were made from it stay whole. While a job reads it, this is a `conflict`."""
    await services.delete(id, lambda c: datasets.hide(c, datasets.find(c, id).id))
    return Response(status_code=204)


add_plot_routes(router, "datasets", lambda _connection, _id: ["series"])
