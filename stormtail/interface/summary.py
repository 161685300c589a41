"""A result's summary, as text for a terminal and as HTML for a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from stormtail.schema.errors import Notice


class Summary(NamedTuple):
    sentences: Sequence[str]
    tables: Sequence[Sequence[Sequence[str]]]
    """Each has its header as its first row."""
    warnings: Sequence[Notice]

    def text(self) -> str:
        blocks = ["\n".join(self.sentences), *map(_aligned, self.tables)]
        blocks += [
            "\n".join(f"Warning ({own.code}): {own.message}" for own in self.warnings)
        ] * bool(self.warnings)
        return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n\n".join(blocks))

    def html(self) -> str:
        parts = [f"<p>{escape(sentence)}</p>" for sentence in self.sentences]
        for header, *rows in self.tables:
            body = "".join(_row("td", row) for row in rows)
            parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
        parts += [
            f"<p><b>Warning ({escape(own.code)}):</b> {escape(own.message)}</p>"
            for own in self.warnings
        ]
        # A notebook would else read what lies between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows
    )
