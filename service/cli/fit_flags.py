"""The flags of `stormtail fit`, and the request that they make."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(panel: str, help_text: str, *names: str, **options: Any) -> Any:
    return typer.Option(
        *names, help=help_text, rich_help_panel=panel, show_default=False, **options
    )


def fit(
    file: Annotated[
        Path,
        typer.Argument(exists=True, dir_okay=False, metavar="FILE", help="In any known format."),
    ],
    column: Annotated[
        list[str] | None,
        _flag(
            "Series",
            "The values. Repeat it, or give '*', for many series.",
            "--column",
            "--value",
            "-c",
        ),
    ] = None,
    by: Annotated[
        list[str] | None, _flag("Series", "Fit a series for each value of this column.")
    ] = None,
    where: Annotated[
        list[str] | None, _flag("Series", "Keep rows with COLUMN=VALUE or COLUMN=MIN..MAX.")
    ] = None,
    per_year: Annotated[float | None, _flag("Series", "Undated rows in a year.")] = None,
    record: Annotated[str | None, _flag("Series", "regular, events or changing_step.")] = None,
    observed: Annotated[
        list[str] | None, _flag("Series", "A period in which no peak was missed, as START..END.")
    ] = None,
    years_observed: Annotated[float | None, _flag("Series", "The length of the record.")] = None,
    units: Annotated[str | None, _flag("Series", "What the values are in.")] = None,
    convert_to: Annotated[str | None, _flag("Series", "Convert the values to these units.")] = None,
    read: Annotated[
        list[str] | None, _flag("Series", "An upload option as NAME=VALUE, such as date_order=dmy.")
    ] = None,
    block: Annotated[
        str | None, _flag("Sample", "Maxima of each year, season, month or week.")
    ] = None,
    start_month: Annotated[
        int | None, _flag("Sample", "The first month of a year's block.")
    ] = None,
    min_coverage: Annotated[
        float | None, _flag("Sample", "The share of a block that must be observed.")
    ] = None,
    threshold: Annotated[float | None, _flag("Sample", "Peaks over this value.")] = None,
    quantile: Annotated[float | None, _flag("Sample", "Peaks over this quantile.")] = None,
    threshold_formula: Annotated[
        str | None, _flag("Sample", "Let that quantile vary, as with '~ harmonics(1)'.")
    ] = None,
    resolution: Annotated[
        float | None, _flag("Sample", "The step to which peaks are rounded, or 0.")
    ] = None,
    separation: Annotated[
        str | None, _flag("Sample", "Between storms: a duration like 72h, or steps.")
    ] = None,
    months: Annotated[str | None, _flag("Sample", "Only these months, such as 12,1,2.")] = None,
    distribution: Annotated[
        str | None, _flag("Model", "By default gev, or gpd for peaks.", "--distribution", "-d")
    ] = None,
    location: Annotated[
        str | None, _flag("Model", "A formula such as '~ year', or a number to fix it at.")
    ] = None,
    scale: Annotated[str | None, _flag("Model", "A formula, or a number.")] = None,
    shape: Annotated[str | None, _flag("Model", "A formula, or a number.")] = None,
    rate: Annotated[str | None, _flag("Model", "A formula for the rate of peaks.")] = None,
    extremal_index: Annotated[str | None, _flag("Model", "A number up to 1, or auto.")] = None,
    zeros: Annotated[bool, _flag("Model", "Give 0 a probability of its own.", "--zeros")] = False,
    tail: Annotated[str | None, _flag("Model", "upper, or lower for minima.")] = None,
    method: Annotated[str | None, _flag("Model", "mle, gmle or lmoments.")] = None,
    return_periods: Annotated[str | None, _flag("Results", "In years, such as 10,100.")] = None,
    return_period_definition: Annotated[
        str | None, _flag("Results", "annual or recurrence.")
    ] = None,
    at: Annotated[
        list[str] | None,
        _flag("Results", "Covariates for the levels, such as year=2050,nao=observed."),
    ] = None,
    interval: Annotated[
        str | None, _flag("Results", "delta, profile, bootstrap or sandwich.")
    ] = None,
    level: Annotated[float | None, _flag("Results", "Of the intervals; 0.95 by default.")] = None,
    seed: Annotated[int | None, _flag("Results", "For a bootstrap.")] = None,
    as_json: Annotated[bool, _flag("Results", "Print JSON instead of tables.", "--json")] = False,
    output: Annotated[
        Path | None,
        _flag(
            "Results",
            "Write .csv, .json, .parquet, .nc or .geojson.",
            "--output",
            "-o",
            dir_okay=False,
        ),
    ] = None,
    url: Annotated[
        str | None,
        _flag("Results", "A running service. By default one is started.", envvar="STORMTAIL_URL"),
    ] = None,
) -> None:
    """Go from a file to a table of return levels.

    Exit codes: 0 all fitted; 1 none could be; 2 bad flags or request; 3 unreadable file;
    4 some series failed; 5 the service or the disk is unavailable, so try again.
    """
    from service.cli.fit_file import FitCommand, run

    peaks = threshold is not None or quantile is not None
    if threshold is not None and quantile is not None:
        raise typer.BadParameter("Give --threshold or --quantile, not both.")
    if separation and not peaks:
        raise typer.BadParameter("--separation is for peaks. Give --threshold or --quantile.")
    if resolution is not None and not peaks:
        raise typer.BadParameter("--resolution is for peaks. Give --threshold or --quantile.")
    if threshold_formula and quantile is None:
        raise typer.BadParameter("--threshold-formula needs --quantile.")
    if peaks and (block or start_month or min_coverage):
        raise typer.BadParameter("--block, --start-month and --min-coverage are not for peaks.")
    sample = _given(
        block=block,
        start_month=start_month,
        min_coverage=min_coverage,
        threshold=threshold
        if quantile is None
        else _given(quantile=quantile, formula=threshold_formula),
        resolution=resolution,
        separation=separation and _value(separation),
        months=months and _values(months),
    )
    formulas = {"location": location, "scale": scale, "shape": shape}
    model = {name: _parameter(text) for name, text in formulas.items() if text is not None}
    model |= _given(
        rate=rate, extremal_index=extremal_index and _value(extremal_index), zeros=zeros or None
    )
    request = _given(
        sample=(sample and {"method": "peaks" if peaks else "blocks"} | sample) or None,
        model=_given(distribution=distribution or ("gpd" if peaks else "gev"), tail=tail) | model,
        method=method,
        return_periods=return_periods and _values(return_periods),
        return_period_definition=return_period_definition,
        at=at and [{name: _value(text) for name, text in _pairs(row.split(","))} for row in at],
        interval=_given(method=interval, level=level, seed=seed) or None,
    )
    series = _given(
        where=where and {name: _condition(text) for name, text in _pairs(where)},
        per_year=per_year,
        record=record,
        observed=observed and [[_value(end) for end in period.split("..")] for period in observed],
        years_observed=years_observed,
        units=units,
        convert_to=convert_to,
    )
    command = FitCommand(
        file, _pairs(read or ()), column or [], by or [], series, request, as_json, output
    )
    raise typer.Exit(run(command, url))


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _value(text: str) -> int | float | str:
    """A number, if it is written as one. Leading zeros make a name."""
    text = text.strip()
    try:
        number = float(text)
    except ValueError:
        return text
    if not abs(number) < 1e300 or (text.isdecimal() and len(text) > 2 and text[0] == "0"):
        return text
    return int(number) if text.lstrip("-").isdecimal() else number


def _values(text: str) -> list[int | float | str]:
    return [_value(part) for part in text.split(",")]


def _parameter(text: str) -> Any:
    return text if isinstance(number := _value(text), str) else {"fixed": number}


def _condition(text: str) -> Any:
    low, dots, high = text.partition("..")
    return (
        _given(min=_value(low) if low else None, max=_value(high) if high else None)
        if dots
        else _value(text)
    )


def _pairs(items: Sequence[str]) -> list[tuple[str, str]]:
    if faulty := [item for item in items if "=" not in item]:
        raise typer.BadParameter(f"Write {faulty[0]!r} as NAME=VALUE.")
    return [(name.strip(), value) for name, _, value in (item.partition("=") for item in items)]
