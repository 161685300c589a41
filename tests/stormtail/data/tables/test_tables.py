"""`where`, `join`, `lag` and the division of many series into shares."""

import numpy as np
import orjson
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stormtail import StormtailError
from stormtail.data.tables import writer
from stormtail.data.tables.chunks import Chunk, Cutter, chunk_columns, chunk_groups, load_chunk
from stormtail.data.tables.codec import Codec
from stormtail.data.tables.select import read_series
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.schema.encoding import to_bytes
from stormtail.schema.fit import FitSpec
from stormtail.schema.series import SeriesByGroup, SeriesInColumns, StoredSeries
from tests.stormtail.data.files.reading import MemoryStore
from tests.stormtail.oracles import days

RNG = np.random.default_rng(0)
DAYS = days(1990, 2004).astype(str)
RAIN = RNG.gamma(1, 5, len(DAYS)).round(2)
INDEX = {
    (year, month): round(RNG.normal(), 2) for year in range(1985, 2005) for month in range(1, 13)
}
del INDEX[1999, 12]


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture(scope="module")
def store():
    store = MemoryStore()
    store.add(table("date,rain,half", zip(DAYS, RAIN, RAIN / 2, strict=True)))
    store.add(table("year,month,NAO", [(*key, value) for key, value in INDEX.items()]))
    store.add(table("year,peak,x", [(y, RAIN[y], y % 7) for y in range(1990, 2005) if y != 1995]))
    return store


def sample(store, formula, blocks=None, **series):
    plan = make_plan(FitSpec(model={"distribution": "normal", "location": formula}, sample=blocks))
    return fit_one(
        read_series(StoredSeries(**series), store, plan.model.variables), plan
    ).extremes()


def winter(year):
    return pytest.approx((INDEX[year - 1, 12] + INDEX[year, 1] + INDEX[year, 2]) / 3)


WINTER = [{"dataset": "1", "columns": {"nao": "NAO"}, "months": [12, 1, 2]}]


def test_a_winter_mean_joins_a_water_year_by_its_label(store):
    found = sample(store, "~ nao", {"start_month": 10}, dataset="0", value="rain", join=WINTER)
    assert found.blocks == [year for year in range(1991, 2005) if year != 2000]
    assert found.covariates["nao"] == [winter(year) for year in found.blocks]


def test_a_lag_reaches_back_before_the_series(store):
    found = sample(store, "~ lag(nao, 2)", dataset="2", value="peak", join=WINTER)
    assert found.times[0] == 1990
    assert found.covariates["lag(nao, 2)"] == [winter(year - 2) for year in found.times]


def test_a_lag_counts_years_and_not_rows(store):
    found = sample(store, "~ I(lag(x, 1)^2)", dataset="2", value="peak")
    assert found.times == [year for year in range(1991, 2005) if year not in (1995, 1996)]
    assert found.covariates["lag(x, 1)"] == [(year - 1) % 7 for year in found.times]


def test_days_take_their_month(store):
    found = sample(store, "~ NAO", dataset="0", value="rain", join=[{"dataset": "1"}])
    assert found.covariates["NAO"] == [INDEX[int(day[:4]), int(day[5:7])] for day in found.times]


def test_a_year_does_not_silently_take_its_january(store):
    with pytest.raises(StormtailError, match="`months`"):
        sample(store, "~ NAO", dataset="2", value="peak", join=[{"dataset": "1"}])


@pytest.mark.parametrize(
    ("where", "keep"),
    [
        ({"year": [1991, 1993], "month": 2}, [day[:7] in ("1991-02", "1993-02") for day in DAYS]),
        ({"time": {"min": "2000-06", "max": 2001}}, (DAYS >= "2000-06") & (DAYS < "2002")),
        ({"date": {"max": "1990-01-10"}}, DAYS <= "1990-01-10"),
        ({"HALF": {"min": 10}}, RAIN >= 20),
    ],
)
def test_where(store, where, keep):
    assert (
        sample(store, "~ 1", dataset="0", value="rain", where=where).values == RAIN[keep].tolist()
    )


def loaded(store, chunks):
    """The members, and the blobs that each share read."""
    members, reads = [], []
    for chunk in chunks:
        store.reads.clear()
        members += load_chunk(Chunk(**orjson.loads(to_bytes(chunk))), store, ("year",))
        reads.append(set(store.reads))
    return members, reads


VALUES = RNG.integers(10, 99, (100, 30))


@pytest.mark.parametrize("by_time", [False, True])
def test_a_share_of_a_long_table_reads_only_its_own_rows(monkeypatch, by_time):
    monkeypatch.setattr(writer, "PART_ROWS", 70)
    rows = [
        (f"s{99 - k}", 1950 + t, k, -k / 2, VALUES[k, t]) for k in range(100) for t in range(30)
    ]
    store = MemoryStore()
    store.add(
        table("site,year,lon,lat,v", sorted(rows, key=lambda row: row[1]) if by_time else rows)
    )
    spec = SeriesByGroup(dataset="0", value="v", by=["site"])
    chunks = chunk_groups(
        spec, store, ("year",), Cutter(1), lambda staged, _: store.keep("", [staged])
    )
    members, reads = loaded(store, chunks)
    assert [(m.name, m.values.tolist()) for m in members] == [
        (f"s{99 - k}", VALUES[k].tolist()) for k in range(100)
    ]
    assert chunks[1].sites[0] == {"lon": 25, "lat": -12.5}
    assert all(len({part for _, part in read}) <= 12 for read in reads)
    assert len({id(member.rows) for member in members}) == len(chunks) == 4


def test_a_share_of_a_wide_table_reads_only_its_own_columns():
    store = MemoryStore()
    store.add(table("year," + ",".join(f"s{k}" for k in range(100)), np.c_[1950:1980, VALUES.T]))
    spec = SeriesInColumns(dataset="0", columns="*", where={"year": {"min": 1960}})
    members, reads = loaded(store, chunk_columns(spec, store, ("year",), Cutter(1)))
    assert [member.values.tolist() for member in members] == VALUES[:, 10:].tolist()
    assert [len(read) for read in reads] == [26] * 4


@example([-0.0, 15], 1)
@given(st.lists(st.floats() | st.integers(-40_000, 40_000), min_size=1), st.integers(0, 4))
def test_a_stored_column_gives_every_value_back(numbers, digits):
    values = np.resize(np.array(numbers, float) / 10**digits, 300)
    assert repr(Codec().decode(Codec().encode(values)).tolist()) == repr(values.tolist())
