"""A batch in the calling process, through the stages that the workers use."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from stormtail.data.tables.cell_counts import count_notices
from stormtail.data.tables.checks import check_series
from stormtail.data.tables.chunks import Chunk, Cutter, load_chunk
from stormtail.data.tables.division import divide_series
from stormtail.data.tables.infinite import infinite_cells
from stormtail.data.tables.memory import MemoryStore
from stormtail.data.tables.sites import Site
from stormtail.data.tables.table import CellKind, Field
from stormtail.data.tables.writer import write_unscreened
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.pipeline import Outcome, fit_members
from stormtail.interface.cubes import Cube
from stormtail.interface.doubts import among_many
from stormtail.interface.fit import Fit
from stormtail.interface.fits import Fits
from stormtail.interface.inputs import Json, Uploaded, cube_in, of_columns, resolved
from stormtail.interface.local import LocalFit, LocalJob, plan_of
from stormtail.interface.progress import progress_bar
from stormtail.numerics.arrays import Floats
from stormtail.reports.batch_rows import batch_columns, in_order, member_row
from stormtail.reports.sheet import Record, Sheet
from stormtail.schema.base import Spec, validate
from stormtail.schema.encoding import as_json, echo
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading
from stormtail.schema.series import ManySeries, Stations

if TYPE_CHECKING:
    from stormtail.reports.drawings import Drawing


class _Inputs(Spec):
    series: ManySeries
    stations: Stations | None = None


class LocalBatch:
    """Of a cube only the results are kept, and a cell is fitted again when its own fit is wanted."""

    id = None

    def __init__(self, request: Json) -> None:
        self.job, self._sent = LocalJob("batches"), request["series"]
        self.cube = cube_in(request)
        self.job.body = resolved(
            request | {"series": "a DataArray"} if self.cube else request, self.job.add
        )
        self._plan = plan_of(self.job.body)
        self.job.filled = self._plan.filled
        self.names: list[str] = []
        self.sites: list[Site] = []
        self._outcomes: dict[int, Outcome | Json] = {}
        self._notices: list[Notice] = []
        with progress_bar() as show:
            for _ in self._fit_cube(self.cube) if self.cube else self._fit_table():
                show(len(self._outcomes) / len(self.names))

    def _chunks(self, body: Json, store: MemoryStore) -> list[Chunk]:
        plan, inputs = (
            self._plan,
            validate(_Inputs, {name: body.get(name) for name in _Inputs.model_fields}),
        )
        check_series(inputs.series, store, plan.model.variables, plan.check_available)
        cutter = Cutter(plan.effort / 4, fewest=1)  # nothing here waits for its turn
        division = divide_series(body["series"], store, plan.model.variables, cutter, store.stage)
        chunks, context = division.placed(body.get("stations"), store)
        self._notices = context["warnings"]
        return chunks

    def _fit(self, chunk: Chunk, store: MemoryStore) -> list[Outcome]:
        return fit_members(load_chunk(chunk, store, self._plan.model.variables), self._plan)

    def _fit_table(self) -> Iterator[None]:
        chunks = self._chunks(self.job.body, self.job.store)
        self.names = [name for chunk in chunks for name in chunk.names]
        self.sites = [site for chunk in chunks for site in chunk.sites]
        for chunk in chunks:
            self._outcomes.update(enumerate(self._fit(chunk, self.job.store), chunk.first))
            yield

    def _fit_cells(self, cube: Cube, values: Floats) -> list[Outcome]:
        store, names = MemoryStore(), [f"<cell {k}>" for k in range(len(values))]

        def add(table: Any) -> Uploaded:
            return Uploaded(store.add(lambda put: write_unscreened(table, "a DataArray", put)), {})

        series = of_columns(
            [Field(name, own, cube.units) for name, own in zip(names, values, strict=True)],
            cube.times,
            self._sent,
        )
        chunks = self._chunks(resolved({"series": series | {"columns": names}}, add), store)
        return [outcome for chunk in chunks for outcome in self._fit(chunk, store)]

    def _fit_cube(self, cube: Cube) -> Iterator[None]:
        self.names, self.sites = cube.names, cube.sites()
        infinite: dict[CellKind, int] = {}
        for positions, values in cube.slabs():
            infinite |= {
                infinite_cells(f"({cube.names[positions[k]]})"): n
                for k, n in _blank_infinities(values).items()
            }
            self._outcomes.update(
                zip(positions.tolist(), map(_document, self._fit_cells(cube, values)), strict=True)
            )
            yield
        self._notices += count_notices(infinite)

    def outcome(self, position: int) -> Outcome:
        outcome = self._outcomes[position]
        if not isinstance(outcome, dict):
            return outcome
        assert self.cube is not None
        _blank_infinities(values := self.cube.cell(position))
        return self._fit_cells(self.cube, values)[0]

    def member(self, position: int) -> Fit:
        if isinstance(outcome := self.outcome(position), StormtailError):
            raise outcome
        name, sample = self.names[position], outcome.group.samples[outcome.row]
        series = None if sample.summary.window else sample.series
        return Fit(LocalFit(outcome.finish(), name, self.job, self.job.filled, series), name)

    def _each_notice(self) -> Iterator[tuple[str, Notice]]:
        for position, name in enumerate(self.names):
            own = self._outcomes[position]
            if isinstance(own, GroupMember):
                yield from ((name, notice) for notice in own.group.own[own.row]["warnings"])
            elif isinstance(own, dict):
                yield from ((name, Notice(**notice)) for notice in own["warnings"])
            elif not (
                self.cube and own.detail.startswith("The series has no values")
            ):  # land, or sea
                yield name, Notice(own.code, f"It failed. {own.detail}")

    def warnings(self) -> list[Notice]:
        return self._notices + among_many(self._each_notice())

    def sheet(self) -> Sheet:
        results = [_document(self._outcomes[position]) for position in range(len(self.names))]
        fitted = [own for own in results if isinstance(own, dict)]
        terms = {
            (c["parameter"], c["term"], k)
            for own in fitted
            for k, c in enumerate(own["coefficients"])
        }
        axes = [
            axis for axis in ("lon", "lat", "x", "y") if any(axis in site for site in self.sites)
        ]
        mixed = len({own["units"] for own in fitted} - {None}) > 1
        columns = batch_columns(fitted[0] if fitted else {}, in_order(terms), axes, mixed)

        def row(position: int, result: Json | StormtailError) -> Record:
            own, code = (
                (None, result.code) if isinstance(result, StormtailError) else (result, None)
            )
            identity = {
                "name": self.names[position],
                "id": None,
                "status": "failed" if code else "succeeded",
                "error": code,
            }
            return member_row(
                identity | self.sites[position] | {"position": position}, own, columns.levels
            )

        rows, request = (
            [row(*own) for own in enumerate(results)],
            as_json(echo(self.job.body | self.job.filled, "")),
        )
        return Sheet(columns.kinds, [rows], len(rows), None, columns.units, request)

    def plots(self) -> list[str]:
        return ["map"] * any(site.keys() - {"cell"} for site in self.sites)

    def drawing(self, name: str, options: PlotOptions) -> "Drawing":
        from stormtail.reports.drawings import of_batch

        return of_batch(self.sheet(), name, options)

    def report(self, heading: Heading) -> str:
        from stormtail.reports.batch_page import batch_page

        def result_of(row: Record) -> Json:
            own = _document(self._outcomes[row["position"]])
            return {"detail": own.detail} if isinstance(own, StormtailError) else own

        return batch_page(
            self.sheet(), result_of, as_json(self._notices), self.job.provenance(None), heading
        )


@contextmanager
def rare_collection() -> Iterator[None]:
    """Results are many small objects with few cycles, which the collector would scan again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and 2_000_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _blank_infinities(values: Floats) -> dict[int, int]:
    """Make them missing, in place. Returns their number in each row that has any."""
    if not (infinite := np.isinf(values)).any():
        return {}
    values[infinite] = np.nan
    return {k: n for k, n in enumerate(infinite.sum(axis=1).tolist()) if n}


def _document(outcome: Outcome | Json) -> Json | StormtailError:
    if isinstance(outcome, StormtailError):  # without its traceback, which holds the data
        return StormtailError(outcome.code, outcome.detail, outcome.field)
    return outcome.document() if isinstance(outcome, GroupMember) else outcome


def fit_many_locally(request: Json) -> Fits:
    batch = LocalBatch(request)
    return Fits(batch, batch.cube)
