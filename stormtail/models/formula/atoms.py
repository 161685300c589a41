"""Atoms: the expressions that terms are products of."""

from dataclasses import dataclass, field, replace

from stormtail.data.series.timeline import lag_name
from stormtail.models.formula import expansions, splines, thin_plate
from stormtail.models.formula.arithmetic import variables_in
from stormtail.models.formula.expansions import Expansion
from stormtail.models.formula.syntax import FormulaFault, Node

EXPANSIONS: dict[str, Expansion] = {
    "poly": expansions.POLY,
    "factor": expansions.FACTOR,
    "harmonics": expansions.HARMONICS,
    "ns": splines.NATURAL,
    "cs": splines.SMOOTHING,
    "s": thin_plate.THIN_PLATE,
}


@dataclass(frozen=True)
class Atom:
    label: str
    expression: Node = field(compare=False)
    variables: tuple[Node, ...] = field(compare=False)
    expansion: Expansion | None = field(default=None, compare=False)
    option: object = field(default=None, compare=False)


def _with_lags(node: Node) -> Node:
    """lag(x, years) is a variable of its own, since its values lie in other rows or datasets."""
    if (node.kind, node.text) != ("call", "lag"):
        return replace(node, children=tuple(map(_with_lags, node.children)))
    name, *rest = node.children
    years = rest[0] if rest else Node("number", "1")
    years = years.children[0] if (years.kind, years.text) == ("option", "years") else years
    if (
        name.kind != "name"
        or len(rest) > 1
        or years.kind != "number"
        or float(years.text) not in range(1000)
    ):
        raise FormulaFault("lag() takes a name and whole years, like lag(nao, 1).", node.place)
    count = int(float(years.text))
    return Node("lagged" if count else "name", lag_name(name.text, count), place=name.place)


def atom_of(written: Node) -> Atom:
    node = _with_lags(written)
    label = node.text if node.kind == "name" else str(node)
    expansion = EXPANSIONS.get(node.text) if node.kind == "call" else None
    read = _place if expansion and expansion.of_place else _arguments
    expression, option = read(node, expansion) if expansion else (node, None)
    return Atom(label, expression, tuple(variables_in(expression, EXPANSIONS)), expansion, option)


def _place(call: Node, expansion: Expansion) -> tuple[Node, object]:
    """The option is the size of the basis, and whether the coordinates are degrees."""
    axes, rest = call.children[:2], call.children[2:]
    size = rest[0] if rest else Node("number", str(expansion.default))
    size = size.children[0] if (size.kind, size.text) == ("option", expansion.option) else size
    names = [axis.text for axis in axes if axis.kind == "name"]
    if names not in (["x", "y"], ["lon", "lat"]) or len(rest) > 1:
        message = (
            "s() is a surface: write s(x, y, k=30) or s(lon, lat, k=30). For a curve, use cs()."
        )
        raise FormulaFault(message, call.place)
    if size.kind != "number" or float(size.text) not in range(4, expansion.most + 1):
        raise FormulaFault(f"`k` must be a whole number from 4 to {expansion.most}.", size.place)
    return Node("place", "", axes, call.place), (int(float(size.text)), names[0] == "lon")


def _arguments(call: Node, expansion: Expansion) -> tuple[Node, object]:
    implied = [Node("name", expansion.variable, place=call.place)] if expansion.variable else []
    expression, *rest = *implied, *call.children
    usage = f"Write it like {expansion.usage}."
    if len(rest) > (expansion.option is not None) or (
        expansion.option and not rest and not expansion.default
    ):
        raise FormulaFault(f"{call.text}() has the wrong number of arguments. {usage}", call.place)
    if not rest:
        return expression, expansion.default
    given = rest[0]
    if given.kind == "option" and given.text == expansion.option:
        given = given.children[0]
    if expansion.penalised:
        if given.text == "auto":
            return expression, "auto"
        if given.kind == "number" and 0.1 <= float(given.text) <= expansion.most:
            return expression, float(given.text)
        message = f'`df` must be "auto", or a number from 0.1 to {expansion.most}. {usage}'
        raise FormulaFault(message, given.place)
    if given.kind != "number" or float(given.text) not in range(1, expansion.most + 1):
        message = f"`{expansion.option}` must be a whole number from 1 to {expansion.most}. {usage}"
        raise FormulaFault(message, given.place)
    return expression, int(float(given.text))
