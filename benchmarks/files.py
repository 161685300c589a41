"""Large text tables, each read in a new process so that its peak of memory is its own."""

import multiprocessing
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv

from benchmarks.measure import Row, duration, peak_megabytes, timed
from stormtail.data.files.read import read_file
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.data.tables.writer import write_table
from stormtail.schema.upload import UploadOptions


def long_table(rng: np.random.Generator) -> pa.Table:
    """Stations open up to 20 years late, and lack a tenth of their years."""
    years = np.arange(1940, 2024)
    kept = (years >= 1940 + rng.integers(0, 21, (160_000, 1))) & (rng.random((160_000, 84)) > 0.1)
    station, year = np.nonzero(kept)
    names = pa.array([f"s{k:06}" for k in range(160_000)]).take(station)
    rain = rng.gumbel(40, 11, len(year)).round(1)
    return pa.table({"station": names, "year": years[year], "rain": rain})


def hourly_table(rng: np.random.Generator) -> pa.Table:
    hours = np.arange("1500", "2100", dtype="datetime64[h]").astype("datetime64[s]")
    level = rng.normal(2, 0.7, len(hours)).round(3)
    return pa.table({"time": hours, "level": pa.array(level, mask=rng.random(len(hours)) < 0.02)})


def with_stormtail(path: Path) -> None:
    write_table(*read_file(path, UploadOptions()), lambda _: None)


def with_arrow(path: Path) -> None:
    """Arrow is told what each column is, and the same writer stores the parts."""
    types = {"station": pa.dictionary(pa.int32(), pa.string())}
    table = csv.read_csv(path, convert_options=csv.ConvertOptions(column_types=types))
    fields = [Field("value", table.columns[-1].to_numpy())]
    if "station" in table.column_names:
        names = table["station"].unify_dictionaries().combine_chunks()
        fields.append(
            Field("station", Coded(names.indices.to_numpy(), names.dictionary.to_pylist()))
        )
        times = Times.of_years(table["year"].to_numpy())
    else:
        times = Times(table["time"].cast(pa.int64()).to_numpy())
    write_table("delimited", [Table(fields, times, ("time",))], lambda _: None)


def _seconds_and_peak(read: Callable[[Path], None], path: Path) -> tuple[float, float]:
    return timed(lambda: read(path)), peak_megabytes([psutil.Process()])


def measure(read: Callable[[Path], None], path: Path) -> tuple[float, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_seconds_and_peak, (read, path))


def run() -> Iterator[Row]:
    tables = {"160,000 ragged series": long_table, "600 years of hourly values": hourly_table}
    for name, make in tables.items():
        with tempfile.TemporaryDirectory() as directory:
            path = Path(directory, "table.csv")
            csv.write_csv(
                make(np.random.default_rng(1)), path, csv.WriteOptions(quoting_style="none")
            )
            work = f"{name} in a CSV file of {path.stat().st_size / 1e6:.0f} MB"
            rounds = [(measure(with_stormtail, path), measure(with_arrow, path)) for _ in range(3)]
        (ours, peak), (theirs, _) = sorted(rounds, key=lambda pair: pair[0][0] / pair[1][0])[1]
        peer, ratio = f"Arrow's read_csv and the writer, {duration(theirs)}", ours / theirs
        yield Row(work, duration(ours), peer, f"{ratio:.1f}× the time", "at most 3×", ratio <= 3)
        yield Row("Its peak memory", f"{peak:,.0f} MB", target="under 1,000 MB", met=peak < 1000)
