"""How a request says which values are the extremes."""

import re
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from stormtail.schema.base import Months, Number, Probability, Spec, Whole, form, forms, refusal
from stormtail.schema.errors import quote

_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_SECONDS |= {"d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}
_SECONDS |= {f"{unit}s": seconds for unit, seconds in _SECONDS.items() if len(unit) > 1}
_ISO_UNITS = (604_800, 86_400, 3600, 60, 1)
_AMOUNT = r"(\d{1,9}(?:\.\d{1,9})?)"
_ISO = re.compile(
    rf"p(?:{_AMOUNT}w)?(?:{_AMOUNT}d)?(?:t(?:{_AMOUNT}h)?(?:{_AMOUNT}m)?(?:{_AMOUNT}s)?)?"
)


@lru_cache(maxsize=64)
def seconds_in(duration: str) -> float:
    text = duration.strip().lower()
    if (plain := re.fullmatch(rf"{_AMOUNT} ?([a-z]+)", text)) and plain[2] in _SECONDS:
        return float(plain[1]) * _SECONDS[plain[2]]
    if (iso := _ISO.fullmatch(text)) and any(iso.groups()):
        return sum(float(n or 0) * unit for n, unit in zip(iso.groups(), _ISO_UNITS, strict=True))
    raise refusal(f"{quote(duration)} is not a duration. Write one like '72h', '3d' or '30min'.")


def _check_duration(text: str) -> str:
    seconds_in(text)
    return text


def _span_form(value: Any) -> str:
    return "duration" if isinstance(value, str) else "steps"


Duration = Annotated[str, AfterValidator(_check_duration)]
Span = Annotated[
    Annotated[Duration, form("duration")] | Annotated[Whole, Field(ge=0), form("steps")],
    forms(_span_form, "a duration or a number of steps"),
]


Separation = Annotated[
    Annotated[Literal["auto"], form("auto")] | Annotated[Span, form("span")],
    forms(lambda value: "auto" if value == "auto" else "span", 'a duration, steps or "auto"'),
]


def has_length(span: str | int) -> str | int:
    if not (seconds_in(span) if isinstance(span, str) else span):
        raise refusal("give a duration above 0")
    return span


class Window(Spec):
    duration: Annotated[Span, AfterValidator(has_length)]
    """Like "3d", or a number of steps."""
    statistic: Literal["sum", "mean"]
    """Whether the values in a window are added up or averaged."""


class _Seasonal(Spec):
    months: Months | None = None
    """Look at these months only."""
    window: Window | None = None
    """First make each value the sum or mean of the window that ends at it."""

    @property
    def season(self) -> tuple[int, ...] | None:
        return tuple(self.months) if self.months else None

    @property
    def formula(self) -> str | None:
        """Of the threshold."""
        threshold = getattr(self, "threshold", None)
        return threshold.formula if isinstance(threshold, Quantile) else None


class InBlocks(_Seasonal):
    block: Literal["year", "season", "month", "week"] = "year"
    """The stretch of time from which each extreme is taken."""
    start_month: Annotated[Whole, Field(ge=1, le=12)] = 1
    """The month in which a year starts: 10 for a water year."""
    label: Literal["end", "start"] = "end"
    """Whether a year takes its name from the calendar year in which it ends or starts."""
    min_coverage: Annotated[Number, Field(ge=0, le=1)] = 0.8
    """The share of a block that must be observed for it to count."""
    size: Annotated[Whole, Field(ge=1)] | None = None
    """The number of undated values in a block."""

    @model_validator(mode="after")
    def _only_years_start(self) -> Self:
        if self.block != "year" and self.start_month != 1:
            raise refusal(f"start_month applies to years. Leave it out for {self.block} blocks.")
        return self


class Blocks(InBlocks):
    """The most extreme value of each block."""

    method: Literal["blocks"] = "blocks"


class Largest(InBlocks):
    """The `r` most extreme events of each block, for `gev` and `gumbel`."""

    method: Literal["largest"] = "largest"
    r: Annotated[Whole, Field(ge=1, le=1000)]
    """How many of the largest values to take from each block."""
    separation: Span | None = None
    """An event is the most extreme value within this duration, or number of steps, of itself."""


class Quantile(Spec):
    quantile: Probability
    """Of the observed values, by linear interpolation."""
    formula: str | None = None
    """Let the threshold vary, as the quantile regression on this formula, like "~ harmonics(1)"."""


def _threshold_form(value: Any) -> str:
    return "quantile" if isinstance(value, dict) else "value"


Threshold = Annotated[
    Annotated[Number, form("value")] | Annotated[Quantile, form("quantile")],
    forms(_threshold_form, "a number or a quantile"),
]


class Peaks(_Seasonal):
    """The values strictly beyond a threshold, or the peak of each storm of them."""

    method: Literal["peaks"] = "peaks"
    threshold: Threshold
    """A peak is the highest value of a storm that passes this."""
    separation: Separation | None = None
    """Exceedances no further apart than this are one storm: a duration like "72h", a number of
    steps, or "auto" to take it from the extremal index."""
    min_duration: Span | None = None
    """Leave out shorter storms."""
    resolution: Annotated[Number, Field(ge=0, le=1e100)] | None = None
    """The step to which values are rounded, or 0 for none. By default it is found from the peaks."""


def _sample_form(value: Any) -> str | None:
    if not isinstance(value, dict):
        return None
    implied = "peaks" if "threshold" in value else "largest" if "r" in value else "blocks"
    return str(value.get("method", implied))


AnySample = Blocks | Peaks | Largest

SampleSpec = Annotated[
    Annotated[Blocks, form("blocks")]
    | Annotated[Peaks, form("peaks")]
    | Annotated[Largest, form("largest")],
    forms(_sample_form, "an object whose method is 'blocks', 'peaks' or 'largest'"),
]
