"""Expand a formula into its terms, by R's algebra."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache

from stormtail.data.series.timeline import split_lag
from stormtail.data.series.times import CALENDAR_VARIABLES
from stormtail.models.formula.atoms import Atom, atom_of
from stormtail.models.formula.parser import parse_tree
from stormtail.models.formula.syntax import FormulaFault, Node, point_at
from stormtail.schema.errors import Notice, StormtailError, quote, suggest
from stormtail.schema.limits import LIMITS

Term = tuple[Atom, ...]
_Terms = list[frozenset[Atom]]
_Expanded = tuple[_Terms, bool | None]
"""Terms, and whether the intercept was asked for, removed, or not mentioned."""


@dataclass(frozen=True)
class Formula:
    text: str
    intercept: bool
    terms: tuple[Term, ...]
    notices: tuple[Notice, ...]

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        return tuple(dict.fromkeys(atom for term in self.terms for atom in term))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.text for atom in self.atoms for node in atom.variables))

    def require_variables(self, known: Collection[str]) -> None:
        for node in (node for atom in self.atoms for node in atom.variables):
            name = split_lag(node.text)[0] if node.kind == "lagged" else node.text
            if name not in known:
                hint = suggest(name, known) or "Send it among the series' `covariates`."
                if name in CALENDAR_VARIABLES:
                    hint = "It comes from dates: give the series `times`."
                detail = (
                    f"There is no variable {quote(name)} ({point_at(self.text, node.place)}). "
                    f"{hint}"
                )
                raise StormtailError("unknown_variable", detail)


@contextmanager
def faults_in(text: str) -> Iterator[None]:
    try:
        yield
    except FormulaFault as fault:
        detail = f"At {point_at(text, fault.place)}: {fault.message}"
        raise StormtailError("invalid_formula", detail) from None


@lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    with faults_in(text):
        tree = parse_tree(text)
        expander = _Expander()
        terms, intercept = expander.expand(tree)
        if not terms and intercept is False:
            raise FormulaFault('No term is left. To fix a parameter, send {"fixed": value}.', 0)
        terms = _around_splines(terms)
    order = list(expander.atoms)
    ordered = tuple(tuple(sorted(term, key=order.index)) for term in sorted(terms, key=len))
    return Formula(text, intercept is not False, ordered, tuple(expander.notices))


def _around_splines(terms: _Terms) -> _Terms:
    """cs(x) holds the straight line in x, and s(x, y) the plane, so plain ones are dropped."""
    lines: set[frozenset[Atom]] = set()
    for term in terms:
        for atom in (atom for atom in term if atom.expansion and atom.expansion.penalised):
            if len(term) > 1:
                message = "cs() and s() cannot be part of an interaction. Use ns() there."
                raise FormulaFault(message, atom.expression.place)
            inner = (
                atom.expression.children if atom.expression.kind == "place" else [atom.expression]
            )
            lines |= {frozenset([atom_of(node)]) for node in inner if node.kind == "name"}
    return [term for term in terms if term not in lines]


class _Expander:
    def __init__(self) -> None:
        self.atoms: dict[Atom, None] = {}
        self.notices: list[Notice] = []

    def expand(self, node: Node) -> _Expanded:
        if node.kind == "group" or (node.kind, node.text) == ("prefix", "+"):
            return self.expand(node.children[0])
        if node.kind == "number" and float(node.text) in (0, 1):
            return [], float(node.text) == 1
        if (node.kind, node.text) == ("prefix", "-"):
            return _subtract(([], None), self.expand(node.children[0]))
        if node.kind == "infix" and node.text in "+-*:^":
            return self.combine(node)
        if node.kind not in ("name", "call"):
            raise FormulaFault(
                f"Arithmetic goes inside I(), as in I({str(node)[:60]}).", node.place
            )
        atom = atom_of(node)
        self.atoms[atom] = None
        return [frozenset([atom])], None

    def combine(self, node: Node) -> _Expanded:
        left, intercept = self.expand(node.children[0])
        if node.text == "^":
            return self.power(left, node), intercept
        right, right_intercept = self.expand(node.children[1])
        if node.text == "-":
            return _subtract((left, intercept), (right, right_intercept))
        if node.text == "+":
            return _distinct(
                left + right, node
            ), intercept if right_intercept is None else right_intercept
        if not left or not right:
            raise FormulaFault(
                f"'{node.text}' joins terms. Arithmetic goes inside I().", node.place
            )
        products = [a | b for a in left for b in right]
        if node.text == ":":
            return _distinct(products, node), None
        return _distinct(
            left + right + products, node
        ), intercept if right_intercept is None else right_intercept

    def power(self, base: _Terms, node: Node) -> _Terms:
        exponent = node.children[1]
        if exponent.kind != "number" or float(exponent.text) % 1 or float(exponent.text) < 1:
            message = "'^' takes a whole number, the order of interactions. Powers go inside I()."
            raise FormulaFault(message, exponent.place)
        if len(base) == 1:
            message = f"As in R, {node} is just {node.children[0]}. For a power, write I({node})."
            self.notices.append(Notice("formula_power", message))
        terms = base
        for _ in range(int(min(float(exponent.text), len(base))) - 1):
            terms = _distinct([*terms, *(a | b for a in terms for b in base)], node)
        return terms


def _subtract(left: _Expanded, right: _Expanded) -> _Expanded:
    return [t for t in left[0] if t not in right[0]], left[1] if right[1] is None else not right[1]


def _distinct(terms: Iterable[frozenset[Atom]], node: Node) -> _Terms:
    """Every step of the expansion is held to the limit, so a short formula cannot cost much."""
    distinct = list(dict.fromkeys(terms))
    if len(distinct) > LIMITS.coefficients:
        raise FormulaFault(f"This makes over {LIMITS.coefficients} terms. Simplify it.", node.place)
    return distinct
