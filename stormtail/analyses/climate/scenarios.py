"""Read scenarios: rows with times and covariates, and no values."""

from collections.abc import Collection, Iterator

import numpy as np

from stormtail.analyses.climate.scenario_schema import Scenario, StoredScenarios
from stormtail.data.series.covariates import with_variables
from stormtail.data.series.inline import read_inline
from stormtail.data.series.order import in_order
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.timeline import split_lag
from stormtail.data.series.times import CALENDAR_VARIABLES
from stormtail.data.tables.dataset import Dataset, DatasetStore
from stormtail.data.tables.groups import names_of
from stormtail.data.tables.where import read_where
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.limits import require_within
from stormtail.schema.series import InlineSeries


def read_scenarios(
    spec: list[Scenario] | StoredScenarios, store: DatasetStore, variables: Collection[str]
) -> dict[str, Rows]:
    """By name, each in time order."""
    found: dict[str, Rows] = {}
    try:
        read = (
            _inline(spec, variables) if isinstance(spec, list) else _stored(spec, store, variables)
        )
        for name, rows in read:
            if name in found:
                raise StormtailError("invalid_request", f"Two are named {quote(name)}. Rename one.")
            found[name] = in_order(Series(np.zeros(rows.size), rows)).rows
    except StormtailError as error:
        raise error.within("scenarios") from None
    return found


def _require_few(rows: int) -> None:
    require_within(
        "scenario_rows", rows, "The number of rows", "Send yearly means, or fewer scenarios."
    )


def _inline(spec: list[Scenario], variables: Collection[str]) -> Iterator[tuple[str, Rows]]:
    _require_few(sum(len(scenario.times) for scenario in spec))
    for k, scenario in enumerate(spec):
        name, lists = scenario.name or f"scenario {k + 1}", scenario.covariates
        known = {*lists, *CALENDAR_VARIABLES}
        if lacking := [v for v in variables if v not in known and split_lag(v)[0] not in known]:
            detail = f"{quote(name)} lacks {quote(lacking[0])}, which the model uses. Add it."
            raise StormtailError("unknown_variable", detail)
        if None in scenario.times or any(len(x) != len(scenario.times) for x in lists.values()):
            detail = f"{quote(name)} needs a time, and each covariate, in every row."
            raise StormtailError("invalid_request", detail)
        sent = InlineSeries.model_construct(
            values=[0.0] * len(scenario.times), times=scenario.times, covariates=lists
        )
        yield name, read_inline(sent, variables).rows


def _stored(
    spec: StoredScenarios, store: DatasetStore, variables: Collection[str]
) -> Iterator[tuple[str, Rows]]:
    dataset = Dataset.open(store, spec.dataset)
    if dataset.manifest.time is None:
        raise StormtailError(
            "invalid_request", "The dataset has no times. Give it a column `year`."
        )
    names = sorted({split_lag(variable)[0] for variable in variables} - set(CALENDAR_VARIABLES))
    columns = [
        dataset.manifest.column(c) for c in (*spec.by, *(spec.columns.get(n, n) for n in names))
    ]
    table = read_where(dataset, columns, spec.where)
    _require_few(len(table))
    labels = np.array(names_of(table.fields[: len(spec.by)]) or ["scenario 1"] * len(table))
    covariates = {n: f.column() for n, f in zip(names, table.fields[len(spec.by) :], strict=True)}
    rows, distinct = Rows(len(table), table.times, covariates), dict.fromkeys(labels.tolist())
    if len(distinct) > 1000:
        raise StormtailError("too_large", "`by` makes over 1,000 scenarios. Check its columns.")
    for label in distinct:
        yield label, with_variables(rows.take(np.flatnonzero(labels == label)), variables)
