"""Frozen values of which a batch makes some for every series."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

Value = TypeVar("Value")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen(cls: type[Value]) -> type[Value]:
    """A dataclass that only mypy keeps from change, since Python's own guard is slow to build."""
    return dataclass(eq=False)(cls)
