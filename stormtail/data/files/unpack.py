"""Open an upload, and unpack it within limits."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from stormtail.data.files.upload import Upload, unreadable
from stormtail.schema.errors import StormtailError, listing, quote
from stormtail.schema.limits import LIMITS, require_within
from stormtail.schema.upload import UploadOptions

_BINARY = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF", b"PAR1", b"PK\x03\x04")
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DWD_TABLE = re.compile(r"(.*/)?produkt_[^/]*\.txt", re.IGNORECASE)


def open_upload(path: Path, options: UploadOptions) -> Upload:
    """Unpacked files are written beside the original."""
    if name := options.encoding:
        try:
            "a".encode(name).decode(name)
            known = not any(
                word in codecs.lookup(name).name for word in ("escape", "idna", "punycode", "utf-7")
            )
        except (LookupError, UnicodeError):
            known = False
        if not known:
            raise StormtailError(
                "invalid_request", f"{quote(name)} is no encoding. Try utf-8 or cp1252.", "encoding"
            )
    upload = Upload(path, options)
    for _ in range(3):
        try:
            inner = _unpack(upload)
        except (
            OSError,
            EOFError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            RuntimeError,
            UnicodeError,
        ) as error:
            if getattr(error, "errno", None):
                raise
            raise unreadable(
                f"The archive is damaged or cut short ({error}). Send it again, or unpacked."
            ) from None
        if inner is None:
            return upload
        upload = inner
    raise unreadable("The file is packed several times over. Unpack it first.")


def _unpack(upload: Upload) -> Upload | None:
    target = upload.path.with_name(upload.path.name + "+")
    for mark, opener in _PACKED.items():
        if upload.magic.startswith(mark):
            with opener(upload.path) as packed:
                return Upload(_copy(packed, target), upload.options)
    if not upload.magic.startswith(b"PK\x03\x04"):
        return None
    with zipfile.ZipFile(upload.path) as archive:
        names = [
            n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")
        ]
        if "[Content_Types].xml" in names:
            size = sum(member.file_size for member in archive.infolist())
            require_within(
                "text_bytes", size, "The unpacked workbook, in bytes,", "Save it as CSV."
            )
            return None
        tables = names if len(names) == 1 else list(filter(_DWD_TABLE.fullmatch, names))
        if len(tables) != 1:
            raise unreadable(
                f"The archive holds {listing(names) or 'nothing'}. Send one table, or xlsx."
            )
        with archive.open(tables[0]) as packed:
            path = _copy(packed, target)
    return Upload(path, upload.options, upload.path if len(names) > 1 else None)


def _copy(packed: IO[bytes], target: Path) -> Path:
    """Stop at the limit, whatever size the archive declares."""
    chunk = packed.read(2**20)
    limit = "file_bytes" if chunk.startswith(_BINARY) else "text_bytes"
    with target.open("wb") as file:
        while chunk:
            if file.tell() + len(chunk) > getattr(LIMITS, limit):
                require_within(
                    limit,
                    file.tell() + len(chunk),
                    "What was unpacked so far, in bytes,",
                    "Split the file.",
                )
            file.write(chunk)
            chunk = packed.read(2**20)
    return target
