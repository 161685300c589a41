"""Word the counts of changed and doubted cells as warnings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from stormtail.data.tables.table import CellKind
from stormtail.schema.errors import Notice, count, listing

Counts = Mapping[CellKind, int]


def _grouped(counts: Counts, key: Callable[[CellKind], str]) -> dict[str, Counts]:
    groups: dict[str, dict[CellKind, int]] = defaultdict(dict)
    for kind, number in counts.items():
        groups[key(kind)][kind] = number
    return dict(groups)


def _total(counts: Counts, noun: str) -> str:
    return count(sum(counts.values()), noun)


def _columns(counts: Counts) -> str:
    return listing(list(dict.fromkeys(kind.column for kind in counts)))


def _messages(code: str, counts: Counts) -> Iterable[str]:
    by_reason = _grouped(counts, lambda kind: kind.reason)
    if code == "trace_values":
        return [f"Read {_total(counts, 'trace')} of rain in {_columns(counts)} as 0."]
    if code == "bracketed_values":
        return [
            f"Read {_total(counts, 'number')} in brackets in {_columns(counts)} as negative, as "
            "spreadsheets write them. If the brackets mark estimates, remove them."
        ]
    if code == "unreadable_values":
        examples = listing([reason for reason in by_reason if reason][:5])
        return [
            f"Took {_total(counts, 'cell')} of text among numbers as missing, such as {examples}."
        ]
    if code == "qualified_values":
        marks = [
            f"{sum(some.values()):,} in {_columns(some)} with {reason}"
            for reason, some in by_reason.items()
        ]
        return [f"Kept values that the provider qualifies: {'; '.join(marks[:20])}."]
    return [
        f"Took {_total(some, 'value')} in {_columns(some)} as missing: {reason}."
        for reason, some in by_reason.items()
    ]


def count_notices(counts: Counts) -> Iterator[Notice]:
    for code, some in _grouped(counts, lambda kind: kind.code).items():
        yield from (Notice(code, message) for message in _messages(code, some))
