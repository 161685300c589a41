"""The flags of `stormtail fit`, and the request that they make."""

from typing import Annotated, Any

import typer

from service.cli import flags
from service.cli.flags import MISSING_HELP, condition_of, flag, given, pairs_of, value_of, values_of
from service.cli.outputs import Outputs


def fit(
    files: flags.Files,
    column: flags.Columns = None,
    by: flags.By = None,
    where: flags.Where = None,
    covariates: flags.Covariates = None,
    concatenate: flags.Concatenate = False,
    per_year: Annotated[float | None, flag("Series", "Undated rows in a year.")] = None,
    record: Annotated[str | None, flag("Series", "regular, events or changing_step.")] = None,
    observed: Annotated[
        list[str] | None, flag("Series", "A period in which no peak was missed, as START..END.")
    ] = None,
    years_observed: Annotated[float | None, flag("Series", "The length of the record.")] = None,
    units: flags.Units = None,
    convert_to: Annotated[str | None, flag("Series", "Convert the values to these units.")] = None,
    qualifiers: Annotated[str | None, flag("Series", "The column of USGS peak codes.")] = None,
    perception: Annotated[
        list[str] | None,
        flag("Series", "Years in which only peaks above a flow were noted, as START..END=FLOW."),
    ] = None,
    censor_below: Annotated[
        float | None, flag("Series", "What is under this counts only as under it.")
    ] = None,
    read: flags.Read = None,
    block: Annotated[
        str | None, flag("Sample", "Maxima of each year, season, month or week.")
    ] = None,
    start_month: Annotated[int | None, flag("Sample", "The first month of a year's block.")] = None,
    min_coverage: Annotated[
        float | None, flag("Sample", "The share of a block that must be observed.")
    ] = None,
    threshold: Annotated[float | None, flag("Sample", "Peaks over this value.")] = None,
    quantile: Annotated[float | None, flag("Sample", "Peaks over this quantile.")] = None,
    threshold_formula: Annotated[
        str | None, flag("Sample", "Let that quantile vary, as with '~ harmonics(1)'.")
    ] = None,
    resolution: Annotated[
        float | None, flag("Sample", "The step to which peaks are rounded, or 0.")
    ] = None,
    separation: Annotated[
        str | None, flag("Sample", "Between storms: a duration like 72h, or steps.")
    ] = None,
    largest: Annotated[
        int | None, flag("Sample", "So many of each block's largest events.")
    ] = None,
    window: Annotated[
        str | None, flag("Sample", "A rolling sum or mean first, such as sum=3d or mean=7d.")
    ] = None,
    months: Annotated[str | None, flag("Sample", "Only these months, such as 12,1,2.")] = None,
    distribution: Annotated[
        str | None, flag("Model", "By default gev, or gpd for peaks.", "--distribution", "-d")
    ] = None,
    location: Annotated[
        str | None, flag("Model", "A formula such as '~ year', or a number to fix it at.")
    ] = None,
    scale: Annotated[str | None, flag("Model", "A formula, or a number.")] = None,
    shape: Annotated[str | None, flag("Model", "A formula, or a number.")] = None,
    rate: Annotated[str | None, flag("Model", "A formula for the rate of peaks.")] = None,
    extremal_index: Annotated[str | None, flag("Model", "A number up to 1, or auto.")] = None,
    zeros: Annotated[bool, flag("Model", "Give 0 a probability of its own.", "--zeros")] = False,
    tail: Annotated[str | None, flag("Model", "upper, or lower for minima.")] = None,
    method: Annotated[str | None, flag("Model", "mle, gmle, lmoments or bayes.")] = None,
    return_periods: Annotated[str | None, flag("Results", "In years, such as 10,100.")] = None,
    return_period_definition: Annotated[
        str | None, flag("Results", "annual or recurrence.")
    ] = None,
    at: Annotated[
        list[str] | None,
        flag("Results", "Covariates for the levels, such as year=2050,nao=observed."),
    ] = None,
    interval: Annotated[
        str | None, flag("Results", "delta, profile, bootstrap or sandwich.")
    ] = None,
    level: Annotated[float | None, flag("Results", "Of the intervals; 0.95 by default.")] = None,
    seed: Annotated[int | None, flag("Results", "For a bootstrap or a posterior.")] = None,
    settings: flags.Settings = None,
    as_json: flags.AsJson = False,
    output: flags.Output = None,
    plots: flags.Plots = None,
    report: flags.Report = None,
    title: flags.Title = None,
    author: flags.Signer = None,
    checker: flags.Signer = None,
    publish: Annotated[
        str | None, flag("Results", "Put the fits in force in this atlas. It needs --url.")
    ] = None,
    missing: Annotated[str | None, flag("Results", MISSING_HELP)] = None,
    url: flags.AnyUrl = None,
) -> None:
    """Go from files to a table of return levels. With a .psf file, it runs that study of PeakFQ.

    Exit codes: 0 all fitted; 1 none could be; 2 bad flags or request; 3 unreadable file;
    4 some series failed; 5 the service or the disk is unavailable, so try again.
    """
    from service.cli.fit_file import FitCommand, run
    from service.cli.sources import Sources

    peaks = threshold is not None or quantile is not None
    if (publish and not url) or (missing and not publish):
        raise typer.BadParameter("--missing is for --publish, which needs a service at --url.")
    if threshold is not None and quantile is not None:
        raise typer.BadParameter("Give --threshold or --quantile, not both.")
    if separation and not (peaks or largest):
        raise typer.BadParameter(
            "--separation is for peaks. Give --threshold or --quantile, or --largest."
        )
    if resolution is not None and not peaks:
        raise typer.BadParameter("--resolution is for peaks. Give --threshold or --quantile.")
    if threshold_formula and quantile is None:
        raise typer.BadParameter("--threshold-formula needs --quantile.")
    if peaks and (block or start_month or min_coverage or largest):
        raise typer.BadParameter(
            "--block, --start-month, --min-coverage and --largest are not for peaks."
        )
    sample = given(
        block=block,
        start_month=start_month,
        min_coverage=min_coverage,
        threshold=threshold
        if quantile is None
        else given(quantile=quantile, formula=threshold_formula),
        resolution=resolution,
        separation=separation and value_of(separation),
        months=months and values_of(months),
        r=largest,
        window=window and _window(window),
    )
    formulas = {"location": location, "scale": scale, "shape": shape}
    model = {name: _parameter(text) for name, text in formulas.items() if text is not None}
    model |= given(
        rate=rate, extremal_index=extremal_index and value_of(extremal_index), zeros=zeros or None
    )
    request = given(
        sample=(
            sample and {"method": "peaks" if peaks else "largest" if largest else "blocks"} | sample
        )
        or None,
        model=given(distribution=distribution or ("gpd" if peaks else "gev"), tail=tail) | model,
        method=method,
        return_periods=return_periods and values_of(return_periods),
        return_period_definition=return_period_definition,
        at=at and [{name: value_of(text) for name, text in pairs_of(row.split(","))} for row in at],
        interval=given(method=interval, level=level, seed=None if method == "bayes" else seed)
        or None,
        sampler=given(seed=seed) if method == "bayes" else None,
    )
    series = given(
        where=where and {name: condition_of(text) for name, text in pairs_of(where)},
        per_year=per_year,
        record=record,
        observed=observed
        and [[value_of(end) for end in period.split("..")] for period in observed],
        years_observed=years_observed,
        units=units,
        convert_to=convert_to,
        qualifiers=qualifiers,
        perception_thresholds=perception and [_period(*pair) for pair in pairs_of(perception)],
        censor_below=censor_below,
    )
    sources = Sources(
        files,
        pairs_of(read or ()),
        column or [],
        by or [],
        covariates or [],
        concatenate,
        series,
        pairs_of(settings or ()),
    )
    outputs = Outputs(
        as_json, output, plots, report, given(title=title, author=author, checker=checker)
    )
    raise typer.Exit(run(FitCommand(sources, request, outputs, publish, missing), url))


def _period(years: str, flow: str) -> dict[str, Any]:
    start, _, end = years.partition("..")
    return {"start": value_of(start), "end": value_of(end or start), "lower": value_of(flow)}


def _window(text: str) -> dict[str, Any]:
    ((statistic, duration),) = pairs_of([text])
    return {"statistic": statistic, "duration": value_of(duration)}


def _parameter(text: str) -> Any:
    return text if isinstance(number := value_of(text), str) else {"fixed": number}
