import pytest

from service.api import examples
from stormtail.data import simulated
from tests.support import TREND, picture, refused

HOSTILE = "$\\frac{$ <script>"
FITS = {
    "profile": TREND | {"interval": {"method": "profile"}},
    "peaks": examples.FITS["peaks"]["value"] | {"interval": {"replicates": 50}},
    "mixture": {
        "series": simulated.stormy_series(),
        "model": {"distribution": "mixture", "components": [{"distribution": "gumbel"}] * 2},
        "interval": {"replicates": 20},
    },
    "minima": {
        "series": {"values": examples.RAIN["values"], "units": HOSTILE},
        "sample": {"size": 6},
        "model": {"distribution": "weibull", "tail": "lower"},
        "method": "lmoments",
    },
}


@pytest.mark.parametrize("name", FITS)
def test_every_listed_plot_is_drawn_with_its_units(local, name):
    path = f"/v1/fits/{local.finish('/v1/fits', FITS[name])['id']}"
    plots = {p["name"]: p["href"] for p in local.client.get(f"{path}/plots").json()["items"]}
    texts = {plot: picture(local, href.replace(".png", ".svg")) for plot, href in plots.items()}
    assert f"Level ({FITS[name]['series']['units']})" in texts["return_levels"]
    assert ("profile" in plots) == (name in ("profile", "peaks"))
    assert local.client.get(plots["summary"]).content.startswith(b"\x89PNG")
    assert local.client.get(f"{path}/diagnostics").json()["residuals"]


def test_options(local):
    path = f"/v1/fits/{local.finish('/v1/fits', TREND)['id']}/plots"
    assert "at year 2050" in picture(local, f"{path}/return-levels.svg", at="year=2050")
    assert "1990" in picture(local, f"{path}/density.svg", date=["1990", "2020-06-01"])
    assert "worm" in refused(local.client.get(f"{path}/worms.png"), 404, "not_found")
    refused(
        local.client.get(f"{path}/density.png", params={"date": "soon"}), 422, "invalid_request"
    )
    refused(
        local.client.get(f"{path}/return_levels.png", params={"at": "nao=1"}),
        422,
        "unknown_variable",
    )


def test_a_map_is_cut_away_from_its_places_and_filtered_by_flags(local):
    stations = [
        {"name": s["name"], "lon": lon, "lat": 40}
        for s, lon in zip(examples.NETWORK, (358, 359, 0), strict=True)
    ]
    request = {"series": examples.NETWORK, "stations": stations, "detrend": "never"}
    path = f"/v1/analyses/{local.finish('/v1/analyses/stationarity', request)['id']}/plots/map.svg"
    assert "−1.5" in picture(local, path, where="detrended=false")
    twice = request | {"stations": [*stations, stations[0] | {"lat": 0}]}
    assert "two places" in refused(
        local.client.post("/v1/analyses/stationarity", json=twice), 422, "invalid_request"
    )


def test_conditions_take_the_types_of_their_variables(local):
    size = len(TREND["series"]["values"]) * 100
    covariates = {"z": ["01", "02"] * (size // 2), "dam": [k > 99 for k in range(size)]}
    series = {"values": TREND["series"]["values"] * 100, "covariates": covariates}
    request = {"series": series, "model": {"distribution": "gumbel", "location": "~ z + dam"}}
    path = f"/v1/fits/{local.finish('/v1/fits', request)['id']}"
    assert "z 01" in picture(local, f"{path}/plots/return_levels.svg", at=["z=01", "dam=false"])
    assert local.client.get(f"{path}/plots/profile.png?period=1").json()["field"] == "period"
    assert "abridged" in local.client.get(f"{path}/report.html").text
