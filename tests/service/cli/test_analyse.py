"""Several files, covariates, analyses, plots and reports from the command line."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import stormtail
from service.cli.sources import Sources
from stormtail.data.simulated.files import file_named
from tests.support import wide_table


@pytest.fixture
def folder(tmp_path):
    for name in ("sea-levels", "indices", "wind"):
        (tmp_path / f"{name}.csv").write_bytes(file_named(name))
    return tmp_path


def test_several_files_with_covariates_from_another(local, folder):
    (folder / "other.csv").write_text(wide_table(1))
    files, indices = [folder / "sea-levels.csv", folder / "other.csv"], folder / "indices.csv"
    flags = ["--covariates", indices, "--location", "~ nao", "--json", "--url", local.url]
    found = json.loads(local.command("fit", *files, *flags, check=True).stdout)["fits"]
    assert [own["name"] for own in found] == ["sea-levels", "other"]
    for own, file in zip(found, files, strict=True):
        table = stormtail.read(file).join(stormtail.read(indices), how="inner")
        expected = stormtail.fit(
            table.iloc[:, 0].tolist(), covariates={"nao": table["nao"].tolist()}, location="~ nao"
        )
        assert own["result"]["log_likelihood"] == pytest.approx(expected.result.log_likelihood)


def test_an_analysis_writes_its_table_its_plots_and_its_report(local, folder):
    outputs = ["-o", folder / "out.csv", "--plots", folder / "plots", "--report", folder / "r.html"]
    flags = ["--block", "year", "--set", "lags=3", "--title", "Gusts", "--url", local.url]
    done = local.command("analyse", "stationarity", folder / "wind.csv", *flags, *outputs)
    gusts = stormtail.read(folder / "wind.csv")["gust"]
    expected = stormtail.analyse("stationarity", gusts, sample={"method": "blocks"}, lags=3).result
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, expected["finding"])
    (row,) = csv.DictReader((folder / "out.csv").read_text().splitlines())
    assert float(row["ljung_box_q"]) == pytest.approx(expected["series"][0]["ljung_box"]["q"])
    assert {own.name for own in (folder / "plots").iterdir()} == {
        "trend.png",
        "autocorrelations.png",
    }
    assert "<h1>Gusts</h1>" in (folder / "r.html").read_text()


def test_a_misspelt_analysis_is_refused_before_any_work(local, folder):
    done = local.command("analyse", "stationary", folder / "wind.csv")
    assert (done.returncode, "'stationarity'" in done.stderr) == (2, True)


def test_inspect_says_what_an_upload_would(local, folder):
    (file := folder / "odd.csv").write_text(
        "Gauge 7\ndate;rain\n13.01.2001;1,5\n14.01.2001;-9999\n"
    )
    found = json.loads(local.command("inspect", file, "--json", check=True).stdout)
    stored = local.client.post("/v1/datasets", content=file.read_bytes()).json()
    shared = ("format", "time", "columns", "warnings", "measurement", "sha256")
    assert [found[name] for name in shared] == [stored[name] for name in shared]
    assert "2001-01-13" in local.command("inspect", file, check=True).stdout


def test_tables_are_worded_for_a_person(local, folder):
    assert "a usual step of 1 day." in local.command("inspect", folder / "wind.csv").stdout
    options = "--units", "m", "--url", local.url
    done = local.command("analyse", "stationarity", folder / "sea-levels.csv", *options)
    assert re.search(r"a decade\b.* \d\.\d+ m\.", done.stdout)
    assert re.search(r"pettitt_time +\d{4} ", done.stdout)


@pytest.mark.parametrize(
    ("sources", "answered"),
    [
        ({}, []),
        ({"by": ["station"]}, ["repeated_times"]),
        ({"series": {"where": {"station": "a"}}}, ["repeated_times"]),
        ({"files": [Path("peaks.rdb"), Path("STUDY.PSF")]}, ["historic_peaks"]),
    ],
)
def test_advice_that_the_flags_already_follow_is_not_repeated(sources, answered):
    plain = Sources([Path("peaks.rdb")], [], [], [], [], False, {}, [])
    given = replace(plain, **sources)
    codes = ["repeated_times", "historic_peaks", "suspect_value"]
    assert list(filter(given.answers, codes)) == answered
