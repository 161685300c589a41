"""The one error type, the warning type, and help with wording them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

ErrorCode = Literal[
    "invalid_request",
    "invalid_formula",
    "unknown_variable",
    "collinear_terms",
    "too_few_values",
    "constant_series",
    "outside_support",
    "conflicting_times",
    "conflicting_observations",
    "incomplete_period",
    "no_maximum",
    "no_convergence",
    "time_limit",
    "worker_lost",
    "unreadable_file",
    "ambiguous_file",
    "too_large",
    "rate_limited",
    "unauthorized",
    "not_found",
    "conflict",
    "unavailable",
    "internal_error",
]


class StormtailError(ValueError):
    """A refusal, with a stable `code` and a `detail` that names the cause and the remedy."""

    def __init__(self, code: ErrorCode, detail: str, field: str | None = None) -> None:
        super().__init__(code, detail, field)
        self.code: ErrorCode = code
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return self.detail

    def within(self, field: str) -> "StormtailError":
        """The same error, pointing at the request field that caused it."""
        return StormtailError(self.code, f"{field}: {self.detail}", field)


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Point errors at this field, in place of any that they name."""
    try:
        yield
    except StormtailError as error:
        detail = error.detail.removeprefix(f"{error.field}: ")
        raise StormtailError(error.code, detail).within(field) from None


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning: the result stands, but its reader should know this."""

    code: str
    message: str


TAKE_A_SAMPLE = "These are all the daily or finer values: for extremes, take blocks or peaks"


class StormtailWarning(UserWarning):
    """Raised through the `warnings` module where a result's warnings put its level in doubt."""


_FOR_INFORMATION = frozenset(
    {
        "assumed", "blocks_dropped", "conditional_level", "covariates_averaged", "default_place",
        "different_samples", "extended", "missing_codes", "repeated_rows", "repeated_times", "rescaled",
        "rounded_values", "rows_dropped", "rows_replaced", "trace_values", "units_converted",
        "varies_in_year",
    }
)  # fmt: skip


def casts_doubt(code: str) -> bool:
    """Other warnings only say what was done."""
    return code not in _FOR_INFORMATION


def quote(text: object, width: int = 60) -> str:
    """Users' text as it may appear in a message: escaped, and cut if long."""
    shown = repr(text)
    return shown if len(shown) <= width else shown[: width - 1] + "…"


def listing(items: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence with the known name nearest to `name` or, if none is near, the choice."""
    names = list(known)
    by_lower = {other.lower(): other for other in names}
    if nearest := get_close_matches(name[:200].lower(), by_lower, n=1):
        return f"Did you mean {quote(by_lower[nearest[0]])}?"
    return f"Choose from: {listing(names, 20)}." if names else ""


INTERNAL = StormtailError(
    "internal_error",
    "Stormtail failed by a fault of its own, which is in its log. Please report it.",
)
