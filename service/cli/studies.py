"""`stormtail analyse` and `stormtail inspect`"""

from pathlib import Path
from typing import Annotated

import typer

from service.cli import flags
from service.cli.flags import condition_of, flag, given, pairs_of
from service.cli.outputs import Outputs


def analyse(
    kind: Annotated[str, typer.Argument(help="Such as stationarity, comparison or bulletin17c.")],
    files: flags.Files,
    column: flags.Columns = None,
    by: flags.By = None,
    where: flags.Where = None,
    units: flags.Units = None,
    covariates: flags.Covariates = None,
    concatenate: flags.Concatenate = False,
    read: flags.Read = None,
    block: Annotated[
        str | None, flag("Model", "First take the maxima of each year, season, month or week.")
    ] = None,
    settings: flags.Settings = None,
    table: Annotated[str | None, flag("Results", "The table to print or write.")] = None,
    as_json: flags.AsJson = False,
    output: flags.Output = None,
    plots: flags.Plots = None,
    report: flags.Report = None,
    title: flags.Title = None,
    author: flags.Signer = None,
    checker: flags.Signer = None,
    url: flags.AnyUrl = None,
) -> None:
    """Run any analysis on files. Its options go in --set, and the exit codes are those of `fit`."""
    from service.cli.analyse_files import run
    from service.cli.sources import Sources

    conditions = where and {name: condition_of(text) for name, text in pairs_of(where)}
    series = given(where=conditions, units=units)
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
    request = given(sample=block and {"method": "blocks", "block": block})
    raise typer.Exit(run(kind.replace("_", "-"), sources, request, outputs, table, url))


def inspect(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="In any known format.")],
    read: flags.Read = None,
    column: Annotated[
        str | None, flag("Results", "The column to plot.", "--column", "--value", "-c")
    ] = None,
    as_json: flags.AsJson = False,
    plots: flags.Plots = None,
) -> None:
    """Show what was understood of a file: its format, times, columns and warnings."""
    from service.cli.display import results_console, show_dataset
    from service.cli.failures import OK, exit_code
    from service.cli.outputs import written_whole
    from stormtail.data.tables.dataset import Dataset
    from stormtail.data.tables.memory import MemoryStore
    from stormtail.interface.files import load
    from stormtail.interface.inputs import File
    from stormtail.schema.encoding import as_json as plain_json
    from stormtail.schema.encoding import to_text

    def work(_: object) -> int:
        pairs, store = pairs_of(read or ()), MemoryStore()
        options = dict(pairs) | {"missing": [text for name, text in pairs if name == "missing"]}
        dataset_id, info = load(File(file, options), store)
        if plots:
            from stormtail.plots.dataset import first_rows, overview
            from stormtail.plots.render import render
            from stormtail.schema.plot import PlotOptions

            plots.mkdir(parents=True, exist_ok=True)
            with written_whole(plots / "series.png") as partial:
                partial.write_bytes(
                    render(
                        overview,
                        first_rows(Dataset.open(store, dataset_id), column),
                        PlotOptions(),
                        "png",
                    )
                )
        if as_json:
            print(to_text(info))
        else:
            show_dataset(results_console(), plain_json(info))
        return OK

    raise typer.Exit(exit_code(work, as_json))
