"""Declare flags, and read their text as the values of a request."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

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


Files = Annotated[
    list[Path],
    typer.Argument(exists=True, dir_okay=False, metavar="FILE...", help="In any known format."),
]
Columns = Annotated[
    list[str] | None,
    flag(
        "Series",
        "The values. Repeat it, or give '*', for many series.",
        "--column",
        "--value",
        "-c",
    ),
]
By = Annotated[list[str] | None, flag("Series", "A series for each value of this column.")]
Units = Annotated[str | None, flag("Series", "What the values are in.")]
Where = Annotated[
    list[str] | None, flag("Series", "Keep rows with COLUMN=VALUE or COLUMN=MIN..MAX.")
]
Read = Annotated[
    list[str] | None, flag("Series", "An upload option as NAME=VALUE, such as date_order=dmy.")
]
Covariates = Annotated[
    list[Path] | None,
    flag("Series", "A file of covariates, matched by time.", exists=True, dir_okay=False),
]
Concatenate = Annotated[
    bool,
    flag("Series", "The files are parts of one table, and not a series each.", "--concatenate"),
]
Settings = Annotated[
    list[str] | None,
    flag(
        "Model",
        "Any field of the request as PATH=VALUE, such as sample.block=year or stations=@file.csv.",
        "--set",
    ),
]
AsJson = Annotated[bool, flag("Results", "Print JSON instead of tables.", "--json")]
Output = Annotated[
    Path | None,
    flag(
        "Results", "Write .csv, .json, .parquet, .nc or .geojson.", "--output", "-o", dir_okay=False
    ),
]
Plots = Annotated[
    Path | None, flag("Results", "Write every plot into this folder.", file_okay=False)
]
Report = Annotated[
    Path | None, flag("Results", "Write the report to this .html file.", dir_okay=False)
]
Title = Annotated[str | None, flag("Results", "Of the report.")]
Signer = Annotated[str | None, flag("Results", "A name for the report, beside a place to sign.")]
AnyUrl = Annotated[
    str | None,
    flag("Results", "A running service. By default one is started.", envvar="STORMTAIL_URL"),
]
