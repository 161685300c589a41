"""A file on disk, decoded as text where it is text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from pathlib import Path

from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.limits import require_within
from stormtail.schema.upload import UploadOptions

HEAD = 65_536
NEWLINE = "\n"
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


def require_one_site(names: Iterable[str], kind: str) -> None:
    """For a format whose header describes one site, of which several files were pasted together."""
    if len(sites := list(dict.fromkeys(names))) > 1:
        raise unreadable(f"The file joins the {kind} {listing(sites)}. Send each on its own.")


def assumed(message: str) -> Notice:
    return Notice("assumed", message)


@dataclass(frozen=True, eq=False)
class Upload:
    path: Path
    options: UploadOptions
    archive: Path | None = None
    """The zip file that it came in, if other files came with it."""

    @cached_property
    def magic(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(HEAD)

    @cached_property
    def head(self) -> str:
        """The start of the text, by which formats know themselves."""
        name = self.options.encoding or _unicode(self.magic) or _guess_encoding([self.magic])[0]
        return tidy(self.magic.decode(name, "replace"))

    @cached_property
    def text(self) -> str:
        text = "".join(block for _, block in self.blocks(2**24))
        if not text.strip():
            raise unreadable("The file is empty. Check that the download or the export worked.")
        return text

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Of decoding, if the file was read as text."""
        return self._encoding[2] if "_encoding" in vars(self) else ()

    def blocks(self, size: int) -> Iterator[tuple[int, str]]:
        """The text in runs of whole lines, each with the number of its first line."""
        name, errors, _ = self._encoding
        decoder, line, rest = codecs.getincrementaldecoder(name)(errors), 1, ""
        for data in chain(self._bytes(size), [b""]):
            try:
                text = rest + decoder.decode(data, final=not data)
            except UnicodeError as error:
                detail = f"The file is not {name} text ({error}). Give its `encoding`."
                raise unreadable(detail) from None
            end = _end_of_lines(text) if data else len(text)
            block, rest = tidy(text[:end] if data else text.rstrip("\x00\x1a")), text[end:]
            if (nul := block.find("\x00")) >= 0:
                raise unreadable(
                    f"Line {line + block.count(NEWLINE, 0, nul)} holds a NUL byte, so the file may "
                    "be binary, damaged or UTF-16. Send text, xlsx, Parquet, JSON or NetCDF, or "
                    "give encoding=utf-16."
                )
            if block:
                yield line, block
            line += block.count(NEWLINE)

    def _bytes(self, size: int) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            yield from iter(partial(file.read, size), b"")

    @cached_property
    def _encoding(self) -> tuple[str, str, tuple[Notice, ...]]:
        """Its name, what to do with stray bytes, and what was assumed."""
        size = self.path.stat().st_size
        require_within("text_bytes", size, "The text, in bytes,", "Split it, or send NetCDF.")
        if declared := self.options.encoding or _unicode(self.magic):
            return declared, "strict", ()
        name, notices = _guess_encoding(chain(self._bytes(2**22), [b""]))
        return name, "replace", notices


def _guess_encoding(pieces: Iterable[bytes]) -> tuple[str, tuple[Notice, ...]]:
    """Of text with no mark. An empty piece ends it, and without one it may stop within a letter."""
    decoder, stray, foreign = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
    for data in pieces:
        if not (text := decoder.decode(data, final=not data)).isascii():
            stray += text.count("\ufffd") - data.count("\ufffd".encode())
            foreign += len(text) - len(text.encode("ascii", "ignore"))
    if not stray:
        return "utf-8", ()
    if 4 * stray < foreign:
        message = "The text is UTF-8 but for some stray bytes, which became \ufffd."
        return "utf-8", (assumed(message),)
    message = (
        "The text is not UTF-8, so it was read as Windows-1252. If names look wrong, give "
        "`encoding`."
    )
    return "cp1252", (assumed(message),)


def _end_of_lines(text: str) -> int:
    """Where the last whole line ends, outside quotation marks if that is near."""
    end = text.rfind("\n") + 1 or text.rfind("\r", 0, -2) + 1
    if (
        '"' in text
        and text.count('"', 0, end) % 2
        and end - (mark := text.rfind('"', 0, end)) < HEAD
    ):
        return text.rfind("\n", 0, mark) + 1
    return end


def _unicode(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) < 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def tidy(text: str) -> str:
    """With plain line ends, spaces, digits and signs."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    text = _ODD.sub(lambda odd: unicodedata.normalize("NFKC", odd[0]), text).replace("−", "-")
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", text)
