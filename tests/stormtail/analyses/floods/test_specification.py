"""Where a PeakFQ specification, its overrides and its peaks do not agree."""

import numpy as np
import pytest

import stormtail
from stormtail import StormtailError

pytestmark = pytest.mark.filterwarnings("ignore::stormtail.StormtailWarning")
FLOWS = np.rint(10 ** np.random.default_rng(1).normal(3, 0.3, 40))
CARDS = [f"3{'01234500':<15}{year}0515{flow:7.0f}" for year, flow in enumerate(FLOWS, 1971)]
GAUGED = "Station 01234500\nPCPT_Thresh 1971 2010 0 1E+20\n"
HISTORY = "PCPT_Thresh 1900 1970 5000 1E+20\n"


@pytest.fixture
def run(tmp_path):
    def station(specification, cards=(), **options):
        (peaks := tmp_path / "peaks.txt").write_text("\n".join(["Z01234500", *CARDS, *cards]))
        (study := tmp_path / "study.psf").write_text(specification)
        found = stormtail.analyse("bulletin17c", peaks, specification=study, **options)
        (entry,) = found.result["series"]
        return entry["n"], {own["code"] for own in entry["warnings"]}

    return station


def test_a_flood_outside_the_specifications_years_is_used_or_named(run):
    added = [{"name": "01234500", "intervals": [{"year": 2011, "lower": 9000, "upper": 9000}]}]
    assert run(GAUGED) == (40, set())
    assert run(GAUGED, overrides=added) == (41, set())
    assert run(f"{GAUGED}EndYear 2010\n", overrides=added) == (
        40,
        {"history_unused", "rows_dropped"},
    )
    assert run(f"{GAUGED}Peak 2011 9000\n") == (40, {"rows_dropped"})


def test_a_historic_flood_without_a_discharge_is_named(run):
    assert run(GAUGED + HISTORY) == (111, set())
    stage_only = f"3{'01234500':<15}19130501{'':7}7{'31.2':>19}"
    assert run(GAUGED + HISTORY, [stage_only]) == (111, {"historic_peak_unused"})


def test_peaks_that_were_converted_no_longer_match_the_specifications_flows(run):
    assert "units_conflict" in run(GAUGED + HISTORY, convert_to="m3/s")[1]
    assert "units_conflict" not in run(GAUGED, convert_to="m3/s")[1]


def test_two_blocks_for_one_station_are_refused(run):
    with pytest.raises(StormtailError, match="two blocks"):
        run(GAUGED * 2)


@pytest.mark.parametrize("card", [f" {CARDS[0]}", f"3{'01234500':<15}20110515{15000:8}"])
def test_a_card_that_is_a_column_out_is_refused(run, card):
    with pytest.raises(StormtailError, match="Line 42"):
        run(GAUGED, [card])
