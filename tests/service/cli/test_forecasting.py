"""The commands of a forecasting system."""

import json
from xml.etree import ElementTree

import pytest

from stormtail.data import simulated
from tests.stormtail.data.files.reading import Read
from tests.support import csv_rows, example_of, wide_table


def pi_file(stations, members, units=None):
    def series(station, member):
        own = (units or {}).get(station["name"], "mm")
        events = "".join(
            f'<event date="{day}" time="06:00:00" value="{x / 10 if own == "cm" else x}"/>'
            for day, x in zip(station["times"], station["members"][member], strict=True)
        )
        return (
            f"<series><header><locationId>{station['name']}</locationId><parameterId>P.fc</parameterId>"
            f"<ensembleMemberIndex>{member}</ensembleMemberIndex><units>{own}</units></header>{events}</series>"
        )

    body = "".join(series(station, member) for station in stations for member in members)
    return f'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>1.0</timeZone>{body}</TimeSeries>'


def run_fews(service, folder, atlas, parameter=""):
    (folder / "run.xml").write_text(
        f'<Run xmlns="http://www.wldelft.nl/fews/PI"><workDir>{folder}</workDir>'
        "<inputTimeSeriesFile>a.xml</inputTimeSeriesFile><inputTimeSeriesFile>b.xml</inputTimeSeriesFile>"
        "<outputDiagnosticFile>out/diag.xml</outputDiagnosticFile>"
        "<outputTimeSeriesFile>out/rarity.xml</outputTimeSeriesFile><properties>"
        f'<string key="parameter" value="{parameter}"/>'
        f'<string key="url" value="{service.url}"/><string key="atlas" value="{atlas}"/></properties></Run>'
    )
    code = service.command("fews", folder / "run.xml").returncode
    lines = ElementTree.parse(folder / "out/diag.xml").getroot()
    return code, [(int(line.get("level")), line.get("description")) for line in lines]


def test_fews_gets_its_series_and_always_its_diagnostics(local, tmp_path):
    wanted = local.finish("/v1/analyses/forecast", example_of(local, "forecast"))["result"][
        "series"
    ]
    stations = simulated.rain_forecast()[:4]
    stations[3]["name"] = "A &amp; B"
    for name, members in (("a", range(9)), ("b", range(9, 21))):
        (tmp_path / f"{name}.xml").write_text(
            pi_file(stations, members, {"s2": "cm", "s3": "m3/s"})
        )
    code, lines = run_fews(local, tmp_path, "rain")
    assert code == 0, lines
    warnings = " ".join(text for level, text in lines if level == 2)
    assert "A & B has no answer" in warnings
    assert "s3 has no answer" in warnings
    output, steps = (
        Read((tmp_path / "out/rarity.xml").read_bytes()),
        wanted[0]["steps"] + wanted[1]["steps"],
    )
    assert output.times[0] == "2026-07-01T06:00:00+01:00"
    assert output["probability_5"] == [step["probabilities"][1] for step in steps]
    assert output["return_period"] == pytest.approx([step["return_period"] for step in steps])

    code, lines = run_fews(local, tmp_path, "misspelt")
    assert (code, lines[-1][0], "misspelt" in lines[-1][1]) == (1, 0, True)
    assert not (tmp_path / "out/rarity.xml").exists()


def test_the_files_of_a_run_are_read_as_one(local, tmp_path):
    """Two ensembles number their members alike, and one location has other units."""
    example_of(local, "forecast")
    first, second = simulated.rain_forecast()[:2]
    wet, dry = (first | {"times": ["2026-07-01"], "members": [[x]]} for x in (900, 1))
    files = {"a": pi_file([wet], [0]), "b": pi_file([dry, second], [0], {"s2": "m/s"})}
    files["b"] = files["b"].replace("<timeZone>1.0", "<timeZone>0").replace("06:00", "05:00")
    for name, text in files.items():
        (tmp_path / f"{name}.xml").write_text(
            text.replace("<units>", f"<ensembleId>{name}</ensembleId><units>")
        )
    code, lines = run_fews(local, tmp_path, "rain")
    assert (code, "s2 has no answer" in str(lines)) == (0, True), lines
    output = Read((tmp_path / "out/rarity.xml").read_bytes())
    assert (output.times, output["probability_20"]) == (["2026-07-01T05:00:00+00:00"], [0.5])


def test_where_the_files_of_a_run_overlap_the_later_wins(local, tmp_path):
    example_of(local, "forecast")
    station, days = simulated.rain_forecast()[0], [f"2026-07-0{k}" for k in (1, 2, 3, 4)]
    for name, values in (("a", [900, 900, 900, 900]), ("b", ["NaN", 1, 900, -999])):
        text = pi_file([station | {"times": days, "members": [values]}], [0])
        (tmp_path / f"{name}.xml").write_text(
            text.replace("<units>", "<missVal>-999.0</missVal><units>")
        )
    assert run_fews(local, tmp_path, "rain")[0] == 0
    assert Read((tmp_path / "out/rarity.xml").read_bytes())["probability_20"] == [1, 0, 1, 1]


def test_other_parameters_of_a_run_leave_no_gaps_in_its_forecast(local, tmp_path):
    example_of(local, "forecast")
    first, second = simulated.rain_forecast()[:2]
    past = [own | {"times": ["2026-01-01"], "members": [[3]]} for own in (first, second)]
    zone, end = "<timeZone>1.0</timeZone>", "</TimeSeries>"
    zone_last = pi_file([first], range(3)).replace(zone, "").replace(end, zone + end)
    (tmp_path / "a.xml").write_text(zone_last)
    (tmp_path / "b.xml").write_text(pi_file(past, [0]).replace("P.fc", "H.obs"))
    code, lines = run_fews(local, tmp_path, "rain", "P.fc")
    assert (code, [text for level, text in lines if level <= 2]) == (0, [])
    times = Read((tmp_path / "out/rarity.xml").read_bytes()).times
    assert times == [f"{day}T06:00:00+01:00" for day in first["times"]]
    for wrong in ("", "Q.fc"):
        code, lines = run_fews(local, tmp_path, "rain", wrong)
        assert (code, "one of the input's: H.obs, P.fc" in lines[-1][1]) == (1, True), lines


def test_a_cron_job_fits_publishes_checks_and_rolls_back(local, tmp_path):
    (record := tmp_path / "record.csv").write_text(wide_table(3))
    (forecast := tmp_path / "forecast.csv").write_text(
        "Station;Member;Date;Flow\ns0;1;13.01.2026;99,5\ns0;2;13.01.2026;12\ns1;1;13.01.2026;5\ns9;1;13.01.2026;5"
    )

    def run(*arguments):
        return local.command(*arguments, "--url", local.url)

    assert "Version 1 of cron" in run("fit", record, "--column", "*", "--publish", "cron").stderr
    assert "Version 2 of cron" in run("publish", "cron", "--version", 1).stdout
    done = run("forecast", forecast, "--atlas", "cron", "--output", tmp_path / "alerts.csv")
    assert (done.returncode, "s9 has no answer" in done.stderr) == (4, True), done.stderr
    assert "1 of 2 stations have an alert, by version 2" in done.stdout
    assert (tmp_path / "alerts.csv").read_text().count("\n") == 4
    unnamed = forecast.with_name("unnamed.csv")
    unnamed.write_text(forecast.read_text().replace("Station", "Place"))
    done = run("forecast", unnamed, "--atlas", "cron", "--plots", tmp_path)
    assert (done.returncode, "give it with --by" in done.stderr) == (1, True), done.stderr
    job = json.loads(run("forecast", forecast, "--atlas", "cron", "--json").stdout)
    assert (job["result"]["series"][0]["alert"], job["expires_at"] is None) == (20, False)


def test_one_location_sinks_no_other_wherever_it_stands_in_the_file(local, tmp_path):
    example_of(local, "forecast")
    first, second, third = simulated.rain_forecast()[:3]
    silent = third | {"times": [], "members": [[]]}
    (file := tmp_path / "a.xml").write_text(pi_file([first, second, silent], [0], {"s1": "m/s"}))
    done = local.command("forecast", file, "--atlas", "rain", "--url", local.url, "--json")
    result = json.loads(done.stdout)["result"]
    errors = {entry["name"]: entry["error"] for entry in result["series"]}
    assert ("'m/s' cannot be converted" in errors["s1"]["detail"], errors["s2"]) == (True, None)
    assert result["finding"].endswith("There is no answer for 1 other station: s1.")
    assert "no values for P.fc at s3" in " ".join(done.stderr.split())


@pytest.mark.parametrize(
    ("other", "exit_code"), [("lead", 0), ("step", 0), ("lead_time (h)", 0), ("spread", 2)]
)
def test_the_column_of_a_forecast_is_never_a_guess(local, tmp_path, other, exit_code):
    example_of(local, "forecast")
    (file := tmp_path / "forecast.csv").write_text(
        f"station,member,date,{other},rain\ns1,1,2026-07-01,24,950\ns1,1,2026-07-02,48,960"
    )
    done = local.command("forecast", file, "--atlas", "rain", "--url", local.url)
    said = " ".join((done.stdout + done.stderr).split())
    assert done.returncode == exit_code
    assert ("Any of spread, rain" if exit_code else "1 of 1 station has an alert") in said


def test_a_files_one_station_is_published_under_its_own_name(local, tmp_path):
    rows = "".join(f"rhine,{1980 + k},{k * 7 % 11}\n" for k in range(30))
    (record := tmp_path / "record.csv").write_text(f"Station,year,q\n{rows}")
    local.command("fit", record, "-d", "gumbel", "--publish", "one", "--url", local.url, check=True)
    assert [row["name"] for row in csv_rows(local.client.get("/v1/atlases/one/results.csv"))] == [
        "rhine"
    ]
