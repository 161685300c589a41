"""The columns of one formula, coded and named as R would."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from stormtail.models.formula.arithmetic import evaluate, is_logical
from stormtail.models.formula.atoms import Atom
from stormtail.models.formula.expansions import FACTOR, State
from stormtail.models.formula.terms import Formula, faults_in
from stormtail.numerics.arrays import Column, Floats, is_text
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.names import level_name

Data = Mapping[str, Column]
States = Mapping[str, State]
_Coding = list[list[tuple[Atom, int]]]
"""For each term, its atoms and the first column of each that is used."""


Remember = Callable[[Hashable, Callable[[], Any]], Any]
"""Make something once for each key. Many models of the same rows then share their atoms."""


def afresh(_: Hashable, make: Callable[[], Any]) -> Any:
    return make()


def _learn_atom(formula: Formula, atom: Atom, data: Data, size: int) -> State:
    x = _values(formula, atom, data, size)
    expansion = atom.expansion or (FACTOR if is_text(x) else None)
    with _blaming(atom):
        state = expansion.learn(x, atom.option) if expansion else {"suffixes": [""]}
    if expansion is FACTOR and is_logical(atom.expression):
        state["suffixes"] = ["TRUE" if level else "FALSE" for level in state["levels"]]
    return state


def learn(formula: Formula, data: Data, size: int, remember: Remember = afresh) -> States:
    """What each atom must remember of the data, such as a factor's levels."""
    states = {
        atom.label: remember(("state", atom), partial(_learn_atom, formula, atom, data, size))
        for atom in formula.atoms
    }
    for term in _coding(formula, states):
        for atom, first in term:
            if first == len(states[atom.label]["suffixes"]):
                detail = f"{quote(atom.label)} has one level only in these rows. Leave it out."
                raise StormtailError("collinear_terms", detail)
    return states


def width(formula: Formula, states: States) -> int:
    return formula.intercept + sum(
        math.prod(len(states[atom.label]["suffixes"]) - first for atom, first in term)
        for term in _coding(formula, states)
    )


def penalised_columns(states: States) -> set[str]:
    splines = (item for item in states.items() if "roughness" in item[1])
    return {
        label + suffix
        for label, state in splines
        for suffix in state["suffixes"][-len(state["roughness"]) :]
    }


def freedom(formula: Formula, states: States) -> int:
    """The width, with a smoothing spline counted by its degrees of freedom."""
    curves = sum(math.ceil(state.get("freedom") or 0) for state in states.values())
    return width(formula, states) - len(penalised_columns(states)) + curves


def column_names(formula: Formula, states: States) -> tuple[str, ...]:
    names = ["Intercept"] if formula.intercept else []
    for term in _coding(formula, states):
        parts = [[a.label + s for s in states[a.label]["suffixes"][first:]] for a, first in term]
        names += [":".join(reversed(choice)) for choice in product(*reversed(parts))]
    return tuple(names)


def build(
    formula: Formula, states: States, data: Data, size: int, remember: Remember = afresh
) -> Floats:
    columns = {
        a: remember(("columns", a), partial(_columns, formula, a, states[a.label], data, size))
        for a in formula.atoms
    }
    blocks = [np.ones((size, int(formula.intercept)))]
    for term in _coding(formula, states):
        block = np.ones((size, 1))
        for atom, first in term:
            with np.errstate(over="ignore", invalid="ignore"):
                block = (columns[atom][:, first:, None] * block[:, None, :]).reshape(size, -1)
        blocks.append(block)
    matrix = np.hstack(blocks)
    if not np.abs(matrix).max(initial=0.0) < 1e100:
        detail = f"A term of {quote(formula.text)} passes 1e100. Rescale its variables."
        raise StormtailError("invalid_formula", detail)
    return matrix


def _coding(formula: Formula, states: States) -> _Coding:
    """A factor loses its first level where the rest of the model spans that already."""
    seen: list[frozenset[Atom]] = []
    constant, coding = formula.intercept, []
    for term in formula.terms:
        coded = []
        for atom in term:
            margin = frozenset(term) - {atom}
            spanned = any(margin <= earlier for earlier in seen) if margin else constant
            categorical = "levels" in states[atom.label]
            coded.append((atom, int(categorical and spanned)))
            constant |= categorical and not margin
        coding.append(coded)
        seen.append(frozenset(term))
    return coding


def _columns(formula: Formula, atom: Atom, state: State, data: Data, size: int) -> Floats:
    x = _values(formula, atom, data, size)
    expansion = FACTOR if "levels" in state else atom.expansion
    with _blaming(atom), np.errstate(over="ignore", invalid="ignore"):
        return expansion.columns(x, state) if expansion else x[:, None]


def _values(formula: Formula, atom: Atom, data: Data, size: int) -> Column:
    with faults_in(formula.text), np.errstate(all="ignore"):
        x = np.broadcast_to(evaluate(atom.expression, data), size)
    if is_text(x):
        if atom.expansion and not atom.expansion.categorical:
            raise StormtailError("invalid_formula", f"{quote(atom.label)} needs numbers, not text.")
    elif len(bad := np.flatnonzero(~(np.abs(x) < 1e100))):
        given = ", ".join(f"{v.text} = {level_name(data[v.text][bad[0]])}" for v in atom.variables)
        raise StormtailError(
            "invalid_formula",
            f"{quote(atom.label)} is undefined or past 1e100{f' at {given}' if given else ''}. "
            "Shift or rescale the variable, or mark that value as missing.",
        )
    return x


@contextmanager
def _blaming(atom: Atom) -> Iterator[None]:
    try:
        yield
    except StormtailError as error:
        raise StormtailError(error.code, f"{quote(atom.label)}: {error.detail}") from None
