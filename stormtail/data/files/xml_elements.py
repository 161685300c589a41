"""Read XML one element at a time, without expanding entities."""

from collections.abc import Iterator
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from stormtail.data.files.upload import Upload, unreadable
from stormtail.schema.limits import require_within


def bare(name: str) -> str:
    """Without its namespace."""
    return name.rpartition("}")[2]


def elements(upload: Upload) -> Iterator[tuple[str, Any]]:
    """Each element's name and the element, once it has ended."""
    size = upload.path.stat().st_size
    require_within("text_bytes", size, "The text, in bytes,", "Export fewer series.")
    try:
        for _, element in ElementTree.iterparse(upload.path):
            yield bare(element.tag), element
    except DefusedXmlException:
        detail = "The XML declares entities, which are never expanded. Remove its DOCTYPE."
        raise unreadable(detail) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise unreadable(f"The XML is damaged or cut short ({error}). Export it again.") from None
