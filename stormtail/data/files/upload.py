"""A file on disk, unpacked within limits and decoded as text where it is text."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from stormtail.schema.errors import Notice, StormtailError, listing, quote
from stormtail.schema.limits import LIMITS, require_within
from stormtail.schema.upload import UploadOptions

HEAD = 65_536
_BINARY = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF", b"PAR1", b"PK\x03\x04")
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Narrow and unbreakable spaces, and full-width digits and signs.
_ODD = re.compile("[\xa0\u2009\u202f\u3000\uff0b\uff0d-\uff1a]")


def unreadable(detail: str) -> StormtailError:
    return StormtailError("unreadable_file", detail)


def ambiguous(detail: str, option: str) -> StormtailError:
    return StormtailError("ambiguous_file", detail, option)


def assumed(message: str) -> Notice:
    return Notice("assumed", message)


@dataclass(frozen=True, eq=False)
class Upload:
    path: Path
    options: UploadOptions

    @cached_property
    def magic(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(HEAD)

    @cached_property
    def head(self) -> str:
        """The start of the text, by which formats know themselves."""
        return _tidy(
            self.magic.decode(self.options.encoding or _unicode(self.magic) or "utf-8", "replace")
        )

    @property
    def text(self) -> str:
        return self._decoded[0]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Of decoding, if the file was read as text."""
        return self._decoded[1] if "_decoded" in vars(self) else ()

    @cached_property
    def _decoded(self) -> tuple[str, tuple[Notice, ...]]:
        require_within(
            "text_bytes",
            self.path.stat().st_size,
            "The text, in bytes,",
            "Split it, or send NetCDF.",
        )
        data, notices = self.path.read_bytes(), []
        declared = self.options.encoding or _unicode(self.magic)
        try:
            text = data.decode(declared or "utf-8")
        except UnicodeError as error:
            if declared:
                raise unreadable(
                    f"The file is not {declared} text ({error}). Give its `encoding`."
                ) from None
            text, notice = _salvage(data)
            notices.append(notice)
        text = _tidy(text.rstrip("\x00\x1a"))
        if "\x00" in text or not text.strip():
            raise unreadable(
                "The file is empty, or in no known format. Send text, xlsx, Parquet, JSON or "
                "NetCDF."
            )
        return text, tuple(notices)


def _salvage(data: bytes) -> tuple[str, Notice]:
    text = data.decode("utf-8", "replace")
    if 4 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        return text, assumed("The text is UTF-8 but for some stray bytes, which became \ufffd.")
    message = (
        "The text is not UTF-8, so it was read as Windows-1252. If names look wrong, give "
        "`encoding`."
    )
    return data.decode("cp1252", "replace"), assumed(message)


def _unicode(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) < 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _tidy(text: str) -> str:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    text = _ODD.sub(lambda odd: unicodedata.normalize("NFKC", odd[0]), text).replace("−", "-")
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", text)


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
        upload = Upload(inner, options)
    raise unreadable("The file is packed several times over. Unpack it first.")


def _unpack(upload: Upload) -> Path | None:
    target = upload.path.with_name(upload.path.name + "+")
    for mark, opener in _PACKED.items():
        if upload.magic.startswith(mark):
            with opener(upload.path) as packed:
                return _copy(packed, target)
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
        if len(names) != 1:
            raise unreadable(
                f"The archive holds {listing(names) or 'nothing'}. Send one table, or xlsx."
            )
        with archive.open(names[0]) as packed:
            return _copy(packed, target)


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
