"""What a request may add to a report."""

from stormtail.schema.base import Label, Spec, Text


class Heading(Spec):
    title: Label | None = None
    """The default is the job's name."""
    author: Label | None = None
    """Who did the work, beside a place to sign."""
    checker: Label | None = None
    """Who checked it, beside a place to sign."""


class Choice(Spec):
    """One decision on the way to a result, for its report."""

    step: Label
    """What was to be decided."""
    proposed: Text
    """What was suggested."""
    reason: Text
    """Why that was proposed."""
    chosen: Text
    """What was decided."""
    note: Text | None = None
    """The author's own reason."""
