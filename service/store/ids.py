"""Ids that sort by time and cannot be guessed."""

import re
import secrets
import time

from stormtail.schema.errors import StormtailError, quote

_ID = re.compile(r"[0-9a-f]{26}(-[0-9]{7,9})?")


def new_id() -> str:
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"


def member_id(job_id: str, position: int) -> str:
    return f"{job_id}-{position:07}"


def split_member_id(text: str) -> tuple[str, int] | None:
    job_id, _, position = text.partition("-")
    return (job_id, int(position)) if position and is_id(text) else None


def is_id(text: str) -> bool:
    """Other text is never sent to the database, which might refuse it."""
    return _ID.fullmatch(text) is not None


def not_found(what: str, text: str) -> StormtailError:
    return StormtailError(
        "not_found", f"There is no {what} {quote(text)}. It may have been deleted."
    )
