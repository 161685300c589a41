"""Results as tables for a terminal. Users' text is never read as markup."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from stormtail.reports.wording import cell, describe_check, figures
from stormtail.schema.errors import casts_doubt, count, listing
from stormtail.schema.wording import describe_at, describe_duration, number


def printable(text: object) -> Text:
    """Control characters could rewrite the terminal."""
    spaced = str(text).replace("\N{NO-BREAK SPACE}", " ")
    return Text("".join(c if c.isprintable() else "\ufffd" for c in spaced))


def results_console() -> Console:
    return Console(highlight=False, width=None if os.isatty(1) else 200)


def table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1
) -> Table:
    """The first `labels` columns are text, and the others numbers."""
    made = Table(
        title=printable(title), title_justify="left", title_style="bold", box=box.SIMPLE_HEAD
    )
    for k, header in enumerate(headers):
        made.add_column(
            printable(header), justify="left" if k < labels else "right", overflow="fold"
        )
    for row in rows:
        made.add_row(*map(printable, row))
    return made


def show_fit(console: Console, result: Mapping[str, Any]) -> None:
    percent = f"{result['interval']['level'] * 100:g}%"
    columns = ["Std. error", f"Lower {percent}", f"Upper {percent}"]
    summary = f"{result['distribution']} on {result['n']:,} values"
    summary += f" from {result['sample']['years_observed']:,.1f} years"
    if result["aic"] is not None:
        summary += f": log-likelihood {result['log_likelihood']:.3f}, AIC {result['aic']:.2f}"
    console.print(printable(summary), end="\n\n")
    rows = [[c["parameter"], c["term"], *figures(c, "estimate")] for c in result["coefficients"]]
    console.print(
        table(
            "Coefficients, on the link scale", ["Parameter", "Term", "Estimate", *columns], rows, 2
        )
    )
    if constants := [
        f"{name} {number(x, 5)}" for name, x in result["parameters"].items() if x is not None
    ]:
        console.print(printable(f"On their natural scales: {', '.join(constants)}."), end="\n\n")
    units = f" in {result['units']}" if result["units"] else ""
    title = f"Return levels{units}, with {result['interval']['method']} intervals"
    rows = [
        [f"{r['period']:g}-year", describe_at(r["at"]), *figures(r, "level")]
        for r in result["return_levels"]
    ]
    headers = ["Period", "At" if any(row[1] for row in rows) else "", "Level", *columns]
    if result.get("posterior"):
        headers.append("Predictive level")
        for row, level in zip(rows, result["return_levels"], strict=True):
            row.append(figures(level, "predictive_level")[0])
    console.print(table(title, headers, rows, 2))
    console.print(printable(describe_check(result)))
    if advice := result["interval"].get("advice"):
        console.print(printable(advice))
    show_warnings(console, result["warnings"])


def show_warnings(console: Console, warnings: Iterable[Mapping[str, str]]) -> None:
    for warning in warnings:
        console.print(
            printable(f"Warning ({warning['code']}): {warning['message']}"), style="yellow"
        )


def show_members(
    console: Console, members: Sequence[Mapping[str, Any]], batch: Mapping[str, Any]
) -> None:
    fitted = [member["result"] for member in members if member["result"]]
    levels = fitted[0]["return_levels"] if fitted else []
    mixed = len({result["units"] for result in fitted}) > 1
    several = len({describe_at(level["at"]) for level in levels}) > 1
    headers = [
        f"{r['period']:g}-year" + (f", {describe_at(r['at'])}" if several else "") for r in levels
    ]

    def row(member: Mapping[str, Any]) -> list[object]:
        if (result := member["result"]) is None:
            return [member["name"], f"failed: {member['error']['code']}", "", *[""] * len(levels)]
        cells = [
            "{0} ({2} to {3})".format(*figures(level, "level")) for level in result["return_levels"]
        ]
        return [
            member["name"] + (f" ({result['units']})" if mixed and result["units"] else ""),
            " ".join(w["code"] for w in result["warnings"]),
            result["n"],
            *cells,
        ]

    units = f" in {fitted[0]['units']}" if fitted and fitted[0]["units"] and not mixed else ""
    percent = f", with {fitted[0]['interval']['level']:.0%} intervals" if fitted else ""
    console.print(
        table(
            f"Return levels{units}{percent}",
            ["Series", "Notes", "n", *headers],
            map(row, members),
            2,
        )
    )
    more = (
        f" The first {len(members)} are shown; --output writes all."
        if len(members) < batch["members"]
        else ""
    )
    console.print(f"{batch['succeeded']:,} of {batch['members']:,} series were fitted.{more}")
    show_warnings(console, batch["warnings"])


def show_rows(console: Console, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """One row is shown as a column. Of a wide table, only the columns that a terminal has room for."""
    keys = [
        key
        for key in dict.fromkeys(k for row in rows for k in row)
        if any(row.get(key) is not None for row in rows)
    ]
    if len(rows) == 1:
        console.print(
            table(name, ["Figure", "Value"], ([key, cell(rows[0], key)] for key in keys), 2)
        )
    elif rows:
        keys = [key for key in keys if key != "fit"][: max(console.width // 13, 4)]
        console.print(table(name, keys, ([cell(row, key) for key in keys] for row in rows)))


def show_dataset(console: Console, dataset: Mapping[str, Any]) -> None:
    time, columns = dataset["time"], dataset["columns"]
    step = time and (
        f"with a usual step of {describe_duration(time['step'])}"
        if time["step"]
        else "with no usual step"
    )
    lines = [
        f"{dataset['name']} was read as {dataset['format']}, with {count(dataset['rows'], 'row')}.",
        f"Its times run from {time['first']} to {time['last']}, {step}."
        if time
        else "No column holds the time.",
        *[f"The measurement is most likely {dataset['measurement']}."]
        * bool(dataset["measurement"]),
    ]
    for line in lines:
        console.print(printable(line))
    rows = (
        [
            c["name"],
            c["type"],
            c["units"] or "",
            f"{c['count']:,}",
            f"{dataset['rows'] - c['count']:,}",
            number(c["min"], 6),
            number(c["max"], 6),
        ]
        for c in columns[:200]
    )
    title = "Columns" if len(columns) <= 200 else f"The first 200 of {len(columns):,} columns"
    console.print(
        table(title, ["Name", "Type", "Units", "Values", "Missing", "Least", "Greatest"], rows, 3)
    )
    show_warnings(console, dataset["warnings"])


def describe_version(atlas: Mapping[str, Any]) -> str:
    stations = count(atlas["stations"], "station")
    return f"Version {atlas['version']} of {atlas['name']} is in force, with {stations}."


def describe_alert(entry: Mapping[str, Any]) -> list[str]:
    """A station's alert, its probabilities, and the time and return period of its peak."""
    peak = entry["peak"]
    years = {"endpoint": "past the fit's end", "threshold": "short of the threshold"}.get(
        peak["beyond"]
    )
    return [
        f"{entry['alert']:g}-year" if entry["alert"] else "none",
        str(peak["time"]),
        *("" if share is None else f"{share:.0%}" for share in peak["probabilities"]),
        f"{peak['median']:.4g}",
        years or ("" if peak["return_period"] is None else f"{peak['return_period']:,.1f}"),
    ]


def show_forecast(
    console: Console, result: Mapping[str, Any], entries: Sequence[Mapping[str, Any]]
) -> None:
    alerts = sorted((entry for entry in entries if entry.get("alert")), key=lambda e: -e["alert"])
    if alerts:
        periods = [f"{threshold['period']:g}-year" for threshold in alerts[0]["thresholds"]]
        headers = ["Station", "Alert", "Time", *periods, "Median peak", "Its return period"]
        rows = ([entry["name"], *describe_alert(entry)] for entry in alerts)
        console.print(table("Alerts, and the share of members beyond each level", headers, rows, 3))
    atlas = result["atlas"]
    verb = "has" if result["succeeded"] == 1 else "have"
    summary = f"{len(alerts):,} of {count(result['succeeded'], 'station')} {verb} an alert"
    summary += f", by version {atlas['version']} of {atlas['name']}."
    if failed := result["failed"]:
        summary += f" There is no answer for {count(failed, 'other station')}."
    console.print(printable(summary))


def station_notes(result: Mapping[str, Any], entries: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each station's error, and each kind of warning once, with the stations that have it."""
    notes = [f"{e['name']} has no answer: {e['error']['detail']}" for e in entries if e["error"]]
    warned: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in entries:
        for warning in entry["warnings"]:
            warned[warning["code"]][entry["name"]] = warning["message"]
    for code, own in warned.items():
        notes.append(f"Warning ({code}) at {listing(list(own))}: {next(iter(own.values()))}")
    doubted: dict[str, list[str]] = defaultdict(list)
    for entry in entries:
        for code in filter(casts_doubt, entry.get("fit_warnings", ())):
            doubted[code].append(entry["name"])
    notes += [f"The fit has the warning {c} at {listing(names)}." for c, names in doubted.items()]
    overall = (w for w in result["warnings"] if w["code"] != "series_failed" and len(entries) > 1)
    return notes + [f"Warning ({w['code']}): {w['message']}" for w in overall]
