"""What a browser needs besides the API: the console, and simulated files to try it with."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fastapi import Response
from fastapi.responses import FileResponse

from service.api.downloads import attachment, file_replies
from service.api.routing import Router
from stormtail.data.simulated.files import FILES, file_named
from stormtail.schema.errors import StormtailError, quote

if TYPE_CHECKING:
    Example = str
else:
    Example = Literal[tuple(FILES)]

router = Router("", "examples")

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".md": "text/markdown",
}
_SERVICE = Path(__file__).parents[1]
# The manual's page of warnings gives the remedies. A wheel has a copy of it among the console's files.
_FILES = *_SERVICE.parent.glob("docs/reference/warnings.md"), *_SERVICE.glob("console/*.*")
_CONSOLE = {path.name: path for path in _FILES}


@router.get("/console/{name}", include_in_schema=False)
async def console_file(name: str) -> Response:
    if (path := _CONSOLE.get(name)) is None:
        raise StormtailError("not_found", f"The console has no file {quote(name)}.")
    return FileResponse(path, media_type=_TYPES[path.suffix], headers={"Cache-Control": "no-cache"})


@router.get("/", include_in_schema=False)
async def console() -> Response:
    return await console_file("index.html")


@router.get("/examples/{name}.csv", **file_replies("text/csv"))
def download_example(name: Example) -> Response:
    """A simulated file. None of its values was ever observed."""
    return Response(
        file_named(name), headers=attachment(f"simulated-{name}.csv"), media_type="text/csv"
    )
