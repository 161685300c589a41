"""How a request gives waves."""

from typing import Annotated

from pydantic import Field

from stormtail.schema.base import Label, Number, Spec, form, forms
from stormtail.schema.sample import Duration
from stormtail.schema.series import Conditions, TimeList

Sizes = list[Number | None]


class Beach(Spec):
    beach_slope: Annotated[Number, Field(gt=0, le=1)]
    """As rise over run."""
    units: Label | None = None
    """Of the height. The default is the dataset's, or else metres."""
    max_gap: Duration = "6h"
    """Set-up is interpolated between records no further apart."""


class InlineWaves(Beach):
    times: TimeList
    """Years, or ISO dates and times, one for each value."""
    height: Sizes
    """Significant, in deep water."""
    period: Sizes
    """At the spectrum's peak, in seconds."""


class StoredWaves(Beach):
    dataset: Label
    """An uploaded file."""
    height: Label
    """The column of significant wave heights."""
    period: Label
    """The column of peak wave periods, in seconds."""
    where: Conditions = {}
    """Keeps the rows in which each named column has the given value."""


Waves = Annotated[
    Annotated[InlineWaves, form("inline")] | Annotated[StoredWaves, form("stored")],
    forms(
        lambda value: "stored" if isinstance(value, dict) and "dataset" in value else "inline",
        "an object",
    ),
]
