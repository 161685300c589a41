import numpy as np
import pytest
from scipy import interpolate, optimize, stats

from stormtail.data.simulated.pooled import index_flood_network
from stormtail.models.formula.thin_plate import THIN_PLATE
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import PredictionSpec
from tests.stormtail.analyses.studies import MemoryContext, study, warned

NETWORK, _ = index_flood_network(15)
SITES = [{"x": station["x"], "y": station["y"]} for station in NETWORK["stations"]]
FARM = [{"name": "farm", "x": 50, "y": 50}, {"name": "far", "x": 0, "y": 300}]
PLANE = {"distribution": "gumbel", "location": "~ x + y", "scale": "~ 1"}


def test_the_full_basis_is_scipys_thin_plate_spline():
    rng = np.random.default_rng(0)
    known, other, values = (
        rng.uniform(0, 9, (12, 2)),
        rng.uniform(-2, 11, (30, 2)),
        rng.normal(size=12),
    )
    state = THIN_PLATE.learn(known @ [1, 1j], (30, False))
    basis, beyond = (
        np.column_stack([np.ones(len(p)), THIN_PLATE.columns(p @ [1, 1j], state)])
        for p in (known, other)
    )
    wanted = interpolate.RBFInterpolator(known, values)(other)
    assert beyond @ np.linalg.solve(basis, values) == pytest.approx(wanted, abs=5e-3)


def test_a_plane_its_sandwich_and_its_folds_are_those_of_scipy():
    result = study(
        "surface", NETWORK["series"], SITES, model=PLANE, points=FARM, folds=3, return_periods=[10]
    )
    y, years = (np.concatenate([s[key] for s in NETWORK["series"]]) for key in ("values", "times"))
    owners = np.repeat(np.arange(15), [len(s["values"]) for s in NETWORK["series"]])
    places = np.array([[1, s["x"], s["y"]] for s in SITES])

    def densities(b):
        return stats.gumbel_r.logpdf(y, places[owners] @ b[:3], np.exp(b[3]))

    def slopes(function, b):
        return (
            np.array([function(b + step) - function(b - step) for step in 1e-4 * np.eye(4)]) / 2e-4
        )

    found = np.array([row["estimate"] for row in result["coefficients"]])
    scores = slopes(lambda b: np.bincount(years - years.min(), densities(b)), found)
    inverse = np.linalg.inv(slopes(lambda b: slopes(densities, b).sum(axis=1), found))
    assert inverse @ scores.sum(axis=1) == pytest.approx(0, abs=1e-5)
    errors = np.sqrt(np.diag(inverse @ (scores.shape[1] * np.cov(scores)) @ inverse))
    assert [row["standard_error"] for row in result["coefficients"]] == pytest.approx(
        errors, rel=1e-3
    )
    rest = optimize.minimize(lambda b: -densities(b)[owners % 3 != 1].sum(), found).x
    wanted = stats.gumbel_r.ppf(0.9, places[4] @ rest[:3], np.exp(rest[3]))
    assert result["series"][4]["left_out"][0]["level"] == pytest.approx(wanted, rel=1e-5)
    assert [warned(point) for point in result["points"]] == [[], ["extrapolation"]]


def test_a_smooth_surface_finds_a_hill_that_a_plane_misses():
    network, _ = index_flood_network(60, 200, correlation=0)
    sites = [
        {"lon": 179.5 + s["x"] / 100 - 360 * (s["x"] > 50), "lat": s["y"] / 100}
        for s in network["stations"]
    ]
    truths = np.array([40 + 0.1 * s["x"] + 6 * np.sin(s["y"] / 40) for s in network["stations"]])
    planar = [{"x": s["x"], "y": s["y"]} for s in network["stations"]]
    options = {"points": [{"name": "a", "lon": 180, "lat": 0.5}]}
    smooth = study("surface", network["series"], sites, **options)
    flat = study(
        "surface", network["series"], planar, model=PLANE | {"distribution": "gev"}, points=FARM
    )
    errors = [
        np.std([s["parameters"]["location"] for s in own["series"]] - truths)
        for own in (smooth, flat)
    ]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"interval": {"replicates": 40}},
        {"model": PLANE | {"location": "~ s(x, y, k=6) + year"}},
    ],
)
def test_the_fits_repeat_the_levels(more):
    context = MemoryContext()
    result = study(
        "surface", NETWORK["series"], SITES, context, return_periods=[100], points=FARM, **more
    )
    (wanted,) = (station := result["series"][2])["return_levels"]
    for fit, at in ((result["fit"], [wanted["at"]]), (station["fit"], None)):
        (own,) = (
            context.fits[fit].predict(PredictionSpec(return_periods=[100], at=at)).return_levels
        )
        assert [own.level, own.upper] == pytest.approx([wanted["level"], wanted["upper"]])
    assert context.fits[result["fit"]].result.record_check is None


def test_odd_stations_fail_alone_or_are_converted():
    series = [dict(own) for own in NETWORK["series"]]
    series[0] |= {"units": "cm", "values": [x / 10 for x in series[0]["values"]]}
    series += [series[1] | {"name": "river", "units": "m3/s"}, series[1] | {"name": "lost"}]
    ours, plain = (
        study("surface", own, [*SITES, SITES[0], {}][: len(own)], model=PLANE, points=FARM)
        for own in (series, NETWORK["series"])
    )
    assert [entry["error"]["code"] for entry in ours["series"][15:]] == [
        "invalid_request",
        "not_found",
    ]
    assert ours["log_likelihood"] == pytest.approx(plain["log_likelihood"])


def test_stations_on_one_line_are_refused():
    with pytest.raises(StormtailError, match="one line"):
        study("surface", NETWORK["series"], [{"x": k, "y": 2 * k} for k in range(15)])


@pytest.mark.parametrize("code", [1e30, 9999, -9999, -99])
def test_a_missing_code_at_one_station_bends_nothing(code):
    first = NETWORK["series"][0]
    series = [*NETWORK["series"], first | {"name": "wild", "values": [code, *first["values"][1:]]}]
    result = study("surface", series, [*SITES, SITES[0]], model=PLANE, points=FARM)
    assert (result["failed"], result["series"][-1]["error"]["code"]) == (1, "outside_support")
    assert {"suspect_value", "series_failed"} & {*warned(study("pooling", series))}


@pytest.mark.parametrize("centre", [80, 180])
def test_the_outline_may_lie_across_the_date_line(centre):
    def place(x, y):
        return {"lon": (centre + x + 180) % 360 - 180, "lat": y - 18}

    sites = [place(site["x"] / 10 - 5, site["y"] / 10) for site in SITES]
    points = [{"name": str(x), **place(x, 5)} for x in (-1, 0, 1, -60)]
    result = study("surface", NETWORK["series"], sites, points=points)
    assert [warned(point) for point in result["points"]] == [[], [], [], ["extrapolation"]]


def test_stations_without_units_leave_the_others_to_be_converted():
    series = [own | {"units": "mm" if k < 4 else None} for k, own in enumerate(NETWORK["series"])]
    series[0] |= {"units": "cm", "values": [x and x / 10 for x in series[0]["values"]]}
    ours, plain = (study("surface", own, SITES, model=PLANE) for own in (series, NETWORK["series"]))
    assert ours["log_likelihood"] == pytest.approx(plain["log_likelihood"])
