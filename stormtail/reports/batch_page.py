"""A batch as one printable page."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from stormtail.reports import drawings
from stormtail.reports.batch_rows import level_columns
from stormtail.reports.page import Caveat, Json, Provenance, page, pictures
from stormtail.reports.sheet import Record, Sheet
from stormtail.reports.wording import METHODS
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading
from stormtail.schema.wording import describe_at, describe_level, main_level, span

_MOST_ROWS, _MOST_LEVELS = 300, 3


def _caveats(rows: Sequence[Record], result_of: Callable[[Record], Json]) -> Iterator[Caveat]:
    """Each kind once, in the words of the first series that has it."""
    having: dict[tuple[bool, str], list[Record]] = defaultdict(list)
    for row in rows:
        for code in dict.fromkeys((row["error"] or row["warnings"]).split()):
            having[bool(row["error"]), code].append(row)
    for (failed, code), some in having.items():
        first = result_of(some[0])
        if failed:
            message = f"It has no level. {first['detail']}"
        else:
            message = " ".join(own["message"] for own in first["warnings"] if own["code"] == code)
        yield Caveat(code, message, [row["name"] for row in some])


def batch_page(
    sheet: Sheet,
    result_of: Callable[[Record], Json],
    warnings: Sequence[Json],
    origin: Provenance,
    heading: Heading,
) -> str:
    """`result_of` gives the result of a row's fit, or the `detail` of its error."""
    rows, columns = [row for part in sheet.pages for row in part], level_columns(sheet.columns)
    fitted = [row for row in rows if not row["error"]]
    first = result_of(fitted[0]) if fitted else None
    levels = dict(zip(columns, first["return_levels"], strict=False)) if first else {}
    answer = f"{len(fitted):,} of {len(rows):,} series were fitted."
    if first and levels:
        main = next(
            name for name, level in levels.items() if level is main_level([*levels.values()])
        )
        if len(fitted) == 1:
            answer += " " + describe_level(
                [levels[main]], first["units"], first["interval"]["level"]
            )
        elif "units" in sheet.columns:
            answer += " They are in different units, which the table gives."
        else:
            reach = span((row[main] for row in fitted), sheet.units.get(main))
            at = f" at {describe_at(levels[main]['at'])}" if "_at" in main else ""
            answer += f" The {levels[main]['period']:,.10g}-year level{at} ranges {reach}."
        levels = {
            name: levels[name] for name in levels if name == main or name in columns[-_MOST_LEVELS:]
        }
    checked = [p for row in fitted if (p := row.get("record_check_p_value")) is not None]
    held = replace(sheet, pages=[rows])
    return page(
        "batch.html",
        origin,
        heading,
        [*(Caveat(**own) for own in warnings), *_caveats(rows, result_of)],
        answer=answer,
        first=first,
        rows=rows[:_MOST_ROWS],
        total=len(rows),
        levels=levels,
        units=next(iter(sheet.units.values()), None),
        estimator=METHODS[origin.request["method"]],
        checked=len(checked),
        contradicted=sum(p < 0.01 for p in checked),
        pictures=pictures(["map"], lambda name: drawings.of_batch(held, name, PlotOptions())),
    )
