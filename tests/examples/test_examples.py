"""The worked studies find what was put into their simulated files."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from scipy import stats

from tests.harness import CLEAN_ENVIRONMENT

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(service, folder, script, *arguments):
    command = [sys.executable, EXAMPLES / f"{script}.py", *arguments, "--url", service.url]
    done = subprocess.run(
        command, cwd=folder, env=CLEAN_ENVIRONMENT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    plots = list(folder.glob("results/*.png"))
    assert plots
    assert all(plot.read_bytes().startswith(b"\x89PNG") for plot in plots)
    return done.stdout


def table(folder, name):
    return list(csv.DictReader((folder / "results" / name).read_text().splitlines()))


def test_wind(local, tmp_path):
    assert "location ~ year" in run(local, tmp_path, "wind")
    assert len(table(tmp_path, "models-models.csv")) == 27
    assert -1.5 < float(table(tmp_path, "January-changes.csv")[1]["absolute"]) < -0.5


def test_coast(local, tmp_path):
    assert "mixed_semidiurnal" in run(local, tmp_path, "coast")
    levels = {row["name"]: row for row in table(tmp_path, "residual-return_levels.csv")}
    assert len(levels) == 5
    truth = 1.45  # the cyclones' own 100-year surge, in metres
    for heavy_tailed in ("gev", "gpd", "mixture"):
        assert float(levels[heavy_tailed]["lower"]) < truth < float(levels[heavy_tailed]["upper"])
    assert float(levels["exponential"]["upper"]) < truth


def test_rain_under_climate_change(local, tmp_path):
    run(local, tmp_path, "rain_climate")
    west = [row for row in table(tmp_path, "selection-series.csv") if float(row["lon"]) < -4]
    assert all("nao" in row["winner_location"] for row in west)


def test_rain_regions(local, tmp_path):
    run(local, tmp_path, "rain_regions")
    members = [row for row in table(tmp_path, "ward-members.csv") if row["k"] == "4"]
    east, west = (
        {row["label"] for row in members if (float(row["x"]) > 50) == side}
        for side in (True, False)
    )
    assert east.isdisjoint(west)


def test_wet_days_from_a_file_of_ones_own(local, tmp_path):
    (tmp_path / "own.csv").write_text(
        local.client.get("/examples/wet-days.csv").text.replace("model_a", "ours")
    )
    run(local, tmp_path, "wet_days", "own.csv", "--models", "ours", "model_b")
    assert (
        max(table(tmp_path, "autumn-models.csv"), key=lambda row: row["best_at"])["model"] == "ours"
    )


def test_agency(local, tmp_path):
    printed = run(local, tmp_path, "agency")
    assert re.search(r"gauge0[012], 100 years: \+\d\d%", printed)
    before, after, again = (
        table(tmp_path, f"{n}-series.csv") for n in ("before", "after", "rolled-back")
    )
    assert before == again
    assert float(after[0]["peak_return_period"]) != float(before[0]["peak_return_period"])


def test_the_notebook_goes_from_a_file_to_a_level_a_network_and_a_map(tmp_path, monkeypatch):
    notebook, names = nbformat.read(EXAMPLES / "rain.ipynb", as_version=4), {}
    nbformat.validate(notebook)
    (tmp_path / "data").symlink_to(EXAMPLES / "data")
    monkeypatch.chdir(tmp_path)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    shape, location, scale = stats.genextreme.fit(names["rain"], 0, loc=45, scale=12)
    expected = stats.genextreme.isf(0.01, shape, location, scale)
    assert names["fit"].return_levels.loc[100, "level"] == pytest.approx(expected, rel=1e-3)
    levels = names["levels"]
    assert len(levels) == 20
    assert (
        levels["level_100"][levels["x"] > 50].mean() > levels["level_100"][levels["x"] < 50].mean()
    )
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
