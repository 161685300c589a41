"""Declare flags, and read their text as the values of a request."""

from collections.abc import Sequence
from typing import Any

import typer

MISSING_HELP = "For stations of the atlas that get no new fit: refuse, keep or drop."


def flag(panel: str, help_text: str, *names: str, **options: Any) -> Any:
    return typer.Option(
        *names, help=help_text, rich_help_panel=panel, show_default=False, **options
    )


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def value_of(text: str) -> int | float | str:
    """A number, if it is written as one. Leading zeros make a name."""
    text = text.strip()
    try:
        number = float(text)
    except ValueError:
        return text
    if not abs(number) < 1e300 or (text.isdecimal() and len(text) > 2 and text[0] == "0"):
        return text
    return int(number) if text.lstrip("-").isdecimal() else number


def values_of(text: str) -> list[int | float | str]:
    return [value_of(part) for part in text.split(",")]


def condition_of(text: str) -> Any:
    low, dots, high = text.partition("..")
    return (
        given(min=value_of(low) if low else None, max=value_of(high) if high else None)
        if dots
        else value_of(text)
    )


def pairs_of(items: Sequence[str]) -> list[tuple[str, str]]:
    if faulty := [item for item in items if "=" not in item]:
        raise typer.BadParameter(f"Write {faulty[0]!r} as NAME=VALUE.")
    return [(name.strip(), value) for name, _, value in (item.partition("=") for item in items)]
