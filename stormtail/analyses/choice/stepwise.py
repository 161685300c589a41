"""Strategy A of Stasinopoulos et al. (2017), for many series in step.

Each series walks alone, and asks for the scores of its next models. All that ask for one model
are then fitted in one compiled loop.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple, Protocol

from stormtail.numerics.arrays import Floats
from stormtail.schema.names import PARAMETERS, Parameter

Terms = tuple[str, ...]


class Candidate(NamedTuple):
    distribution: str
    terms: tuple[Terms, ...] = ((), (), ())
    """On location, scale and shape."""


class Score(NamedTuple):
    criterion: float
    """Infinite for a model that could not be fitted."""
    log_likelihood: float
    freedom: float
    coefficients: Floats


class Step(NamedTuple):
    parameter: Parameter
    action: Literal["add", "drop", "straighten"]
    term: str
    reached: Candidate


Scores = dict[Candidate, Score]
Walk = Generator[tuple[Candidate | None, list[Candidate]], None, list[Step]]
"""It yields the model that it has just moved to, if any, and those that it would try next."""


class CandidateScorer(Protocol):
    def __call__(self, candidate: Candidate, members: list[int]) -> list[Score]: ...

    def stand_at(
        self, candidate: Candidate, members: list[int], scores: Sequence[Score]
    ) -> None: ...


@dataclass(frozen=True, eq=False)
class Scope:
    terms: Terms
    lines: Mapping[str, str]
    """For a smoothing spline, the straight term that it holds."""

    def changed(
        self, model: Candidate, k: int, added: str | None, dropped: str | None
    ) -> Candidate:
        kept = {*model.terms[k], added} - {dropped}
        own = tuple(term for term in self.terms if term in kept)
        return model._replace(terms=(*model.terms[:k], own, *model.terms[k + 1 :]))

    def forward(self, model: Candidate, k: int) -> Iterator[Step]:
        held = {self.lines.get(term) for term in model.terms[k]} - {None}
        for term in self.terms:
            if term not in model.terms[k] and self.lines.get(term, term) not in held:
                yield Step(
                    PARAMETERS[k], "add", term, self.changed(model, k, term, self.lines.get(term))
                )

    def backward(self, model: Candidate, k: int) -> Iterator[Step]:
        for term in model.terms[k]:
            yield Step(PARAMETERS[k], "drop", term, self.changed(model, k, None, term))
            if (line := self.lines.get(term)) in self.terms:
                yield Step(PARAMETERS[k], "straighten", term, self.changed(model, k, line, term))


Moves = Callable[[Candidate, int, bool], list[Step]]


def _walk(moves: Moves, model: Candidate, parameters: Sequence[int], scores: Scores) -> Walk:
    """Forward on each parameter in turn, then backward on all but the last, in reverse."""
    yield None, [model]
    path: list[Step] = []
    if scores[model].criterion == float("inf"):
        return path
    moved: Candidate | None = model
    for k, forward in [*((k, True) for k in parameters), *((k, False) for k in parameters[-2::-1])]:
        while steps := moves(model, k, forward):
            yield moved, [step.reached for step in steps]
            moved = None
            best = min(steps, key=lambda step: scores[step.reached].criterion)
            if scores[best.reached].criterion >= scores[model].criterion - 1e-7:
                break
            path.append(best)
            model = moved = best.reached
    return path


def strategy_a(
    scope: Scope,
    start: Candidate,
    parameters: Sequence[int],
    scores: Sequence[Scores],
    scorer: CandidateScorer,
) -> list[list[Step]]:
    """The path of each series. `scores` gains every model that was tried for it."""
    moves = cache(
        lambda model, k, ahead: list((scope.forward if ahead else scope.backward)(model, k))
    )
    walks = {i: _walk(moves, start, parameters, own) for i, own in enumerate(scores)}
    paths: dict[int, list[Step]] = {}
    while len(paths) < len(walks):
        asking: dict[Candidate, list[int]] = defaultdict(list)
        arrived: dict[Candidate | None, list[int]] = defaultdict(list)
        for i in walks.keys() - paths.keys():
            try:
                moved, wanted = next(walks[i])
            except StopIteration as end:
                paths[i] = end.value
                continue
            arrived[moved].append(i)
            for model in (model for model in wanted if model not in scores[i]):
                asking[model].append(i)
        for model in filter(None, arrived):
            scorer.stand_at(model, arrived[model], [scores[i][model] for i in arrived[model]])
        for model, members in asking.items():
            for i, found in zip(members, scorer(model, members), strict=True):
                scores[i][model] = found
    return [paths[i] for i in range(len(scores))]
