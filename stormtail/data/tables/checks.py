"""Find the faults that show in a request and its datasets' descriptions, before it is queued."""

from collections.abc import Callable, Collection

from stormtail.data.series.inline import read_inline
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.chunks import member_columns
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.select import available_in, value_column
from stormtail.schema.errors import StormtailError
from stormtail.schema.series import (
    FromDataset,
    InlineSeries,
    SeriesByGroup,
    SeriesInColumns,
    StoredSeries,
)


def check_series(
    series: InlineSeries | list[InlineSeries | StoredSeries] | FromDataset,
    store: DatasetStore,
    variables: Collection[str],
    suits: Callable[[AvailableVariables], None],
) -> None:
    """Of a list, one suitable series is enough, since the others can fail alone."""
    if isinstance(series, list):
        faults = []
        for member in series:
            try:
                return suits(available_in(member, store))
            except StormtailError as error:
                faults.append(error)
                if len(faults) > 100:
                    return None
        raise faults[0]
    suits(available_in(series, store))
    if isinstance(series, InlineSeries):
        read_inline(series, variables)
    elif isinstance(series, SeriesInColumns):
        member_columns(store.manifest(series.dataset), series, variables)
    elif isinstance(series, SeriesByGroup):
        manifest = store.manifest(series.dataset)
        value_column(manifest, series.value)
        for name in series.by:
            manifest.column(name)
    return None
