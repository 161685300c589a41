"""The query options and headers that several routes take."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Header, Path, Query
from pydantic import AfterValidator

MAX_WAIT = 300.0


def _in_utc(moment: datetime) -> datetime:
    try:
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError("must lie in the years 1 to 9999") from None


Id = Annotated[str, Path()]
Wait = Annotated[
    float,
    Query(
        ge=0, allow_inf_nan=False, description="Hold the reply until the job ends, for up to 300 s."
    ),
]
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[
    str | None, Query(pattern=r"^[0-9a-f-]{1,40}$", description="The `next` of the page before.")
]
Position = Annotated[int, Query(ge=-1, le=2**31 - 1, description="The `next` of the page before.")]
Moment = Annotated[datetime, AfterValidator(_in_utc)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Sending the same body with the same key again gives the same job or dataset.",
    ),
]
