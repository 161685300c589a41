import csv
import json
import subprocess

import pytest

from tests.harness import CLEAN_ENVIRONMENT, STORMTAIL, free_port
from tests.support import upload, wide_table


@pytest.fixture
def fit(tmp_path):
    def run(content, *flags):
        (tmp_path / "in.csv").write_text(content)
        command = [STORMTAIL, "fit", "in.csv", *flags]
        return subprocess.run(
            command,
            cwd=tmp_path,
            env=CLEAN_ENVIRONMENT,
            capture_output=True,
            text=True,
            check=False,
        )

    return run


def test_with_no_server_it_gives_what_the_service_does(local, fit, tmp_path):
    done = fit(
        wide_table(2),
        "-c",
        "s1",
        "--location",
        "~ year",
        "--shape",
        "0.1",
        "--at",
        "year=2050",
        "--where",
        "year=1985..",
        "--json",
    )
    series = {
        "dataset": upload(local, wide_table(2))["id"],
        "value": "s1",
        "where": {"year": {"min": 1985}},
    }
    model = {"distribution": "gev", "location": "~ year", "shape": {"fixed": 0.1}}
    expected = local.finish("/v1/fits", {"series": series, "model": model, "at": [{"year": 2050}]})
    assert (done.returncode, json.loads(done.stdout)["result"]) == (0, expected["result"])
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_one_series_is_printed_and_written(local, fit, tmp_path):
    done = fit(wide_table(1), "--url", local.url, "--return-periods", "75", "-o", "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    printed = float(done.stdout.split("75-year")[1].split()[0])
    assert (done.returncode, printed) == (0, pytest.approx(float(row["level_75"]), abs=0.01))


def test_some_failures_have_their_own_exit_code(local, fit):
    rows = [f"[red]a,{1980 + k},{k * 7 % 11}\nflat,{1980 + k},3" for k in range(30)]
    done = fit(
        "\n".join(["site,year,v", *rows]), "--url", local.url, "--by", "site", "-d", "gumbel"
    )
    assert (done.returncode, "[red]a" in done.stdout, "constant_series" in done.stdout) == (
        4,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("content", "flags", "code", "words"),
    [
        ("x\n1\n2\n", [], 1, "too_few_values"),
        ("year,lon,lat\n1990,1.5,2.5\n1991,1.5,2.5\n", [], 2, "--column"),
        (wide_table(1), ["--location", "~ yaer"], 2, "'year'"),
        (wide_table(1), ["-o", "out.doc"], 2, ".csv"),
        (wide_table(1), ["-o", "./in.csv"], 2, "overwrite"),
        ("date,x\n1/2/2000,1\n", [], 3, "--read"),
        ("x\n1\n", ["--url", "closed"], 5, "--url"),
    ],
    ids=range(7),
)
def test_exit_codes(local, fit, content, flags, code, words):
    flags = [f"http://127.0.0.1:{free_port()}" if flag == "closed" else flag for flag in flags]
    done = fit(content, "--url", local.url, "--json", *flags)
    assert (done.returncode, words in done.stderr, json.loads(done.stdout)["status"]) == (
        code,
        True,
        "failed",
    )


def test_a_new_database_is_announced(tmp_path):
    command = [STORMTAIL, "keys", "create", "--data-dir", tmp_path / "typo"]
    for new in (True, False):
        done = subprocess.run(
            command, env=CLEAN_ENVIRONMENT, capture_output=True, text=True, check=True
        )
        assert ("new database" in done.stderr) == new
