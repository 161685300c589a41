"""Failures of the database or its disk, and what a user is told of each."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from stormtail.schema.errors import StormtailError

OUTAGES = (OperationalError, InterfaceError, PoolTimeoutError)
_FULL = ("disk is full", "disk I/O error", "No space left", "quota exceeded", "File too large")
_READ_ONLY = ("read-only", "readonly", "permission denied")
_STATES = ("25P03", "25006", "42501", "08P01")
"""A writer was idle too long; the server is read-only; a right is lacking; a pooler has no server."""


@contextmanager
def as_outages() -> Iterator[None]:
    """The driver calls these faults of the program, though the operator can mend them."""
    try:
        yield
    except Exception as error:
        cause = getattr(error, "orig", error)
        if getattr(cause, "sqlstate", None) not in _STATES:
            raise
        raise OperationalError(None, None, cause) from None


def _mentions(error: Exception, signs: tuple[str, ...]) -> bool:
    return any(sign in str(getattr(error, "orig", error)) for sign in signs)


def is_disk_full(error: Exception) -> bool:
    return _mentions(error, _FULL)


def storage_fault(error: Exception) -> StormtailError:
    if is_disk_full(error):
        detail = (
            "The disk is full or failing, so nothing new can be stored. Earlier results are whole. "
            "Delete jobs or datasets, or ask the operator for space."
        )
    elif _mentions(error, _READ_ONLY):
        detail = (
            "The database is read-only, so nothing new can be stored. Ask the operator to check "
            "STORMTAIL_DATABASE_URL, and the rights of its user."
        )
    else:
        detail = "The database is not answering. Try again shortly, with the same Idempotency-Key if any."
    return StormtailError("unavailable", detail)
